/* The aligner's inner loops, built once per instruction set and chosen at run time.
 *
 * A step (a, b) climbs a rows of the lattice (cells of the first curve) and
 * crosses b columns (cells of the second). Its overlaps are folded beforehand
 * into one curve. A "wide" step folds them into the second, which leaves a terms;
 * a "tall" one into the first, which leaves b. Wide terms stream from the cache
 * for every row, so steps with b = a + 1 count as tall: six more multiply-adds
 * halve that traffic. Terms are ordered by b, then a, and stored as
 * [block of positions][term][lane].
 */
#ifndef SPFDA_SWEEP_H
#define SPFDA_SWEEP_H

#include <math.h>
#include <stddef.h>

#define LONGEST_STEP 12
#define USUAL_STEP 7

/* One folded term at position j is the sum of weight[k] * q[j + offset + k]. */
typedef struct {
    int offset, count;
    double weight[LONGEST_STEP];
} Term;

typedef struct {
    int max_step, wide_terms;
    int first, last;       /* source columns; multiples of the lane count */
    const double *source[LONGEST_STEP + 1]; /* [a]: the row a below this one */
    const double *q1;      /* q1[-a + u] is cell u of a step that climbs a rows */
    const double *q2;
    const double *tall;    /* this row's folded terms of the first curve */
    const double *wide;    /* folded terms of the second curve */
    const double *bonus;   /* the penalty's share of each step; NULL without one */
    double *partial;       /* [b][column]: the best step that crosses b columns */
    ptrdiff_t stride;
    double *out;
} Row;

typedef struct {
    const char *name;
    int lanes;
    void (*fold)(const double *q, int n, const Term *terms, int n_terms, double *out);
    void (*sweep)(const Row *row);
} Kernel;

/* Bit k is set when the k-th prime divides the index. */
static const int PRIMES[LONGEST_STEP + 1] = {0, 0, 1, 2, 1, 4, 3, 8, 1, 2, 5, 16, 3};
#define COPRIME(a, b) (!(PRIMES[a] & PRIMES[b]))
#define IS_WIDE(a, b) ((a) + 1 < (b))

#if defined(__GNUC__)
#define UNROLLED _Pragma("GCC unroll 8")
#else
#define UNROLLED
#endif

#if defined(__GNUC__) && defined(__x86_64__)
#include <immintrin.h>
#define DISPATCH_X86

#define NAMED(f) f##_avx512
#define TARGET __attribute__((target("avx512f")))
#define LANES 8
#define VEC __m512d
#define OP(name) _mm512_##name##_pd
#define FMA _mm512_fmadd_pd
#include "sweep_body.h"

#define NAMED(f) f##_avx2
#define TARGET __attribute__((target("avx2,fma")))
#define LANES 4
#define VEC __m256d
#define OP(name) _mm256_##name##_pd
#define FMA _mm256_fmadd_pd
#include "sweep_body.h"
#endif

/* The portable path uses only what every processor of its architecture has. */
#define NAMED(f) f##_portable
#define TARGET
#if defined(__x86_64__) || (defined(_M_X64) && !defined(_M_ARM64EC))
#include <emmintrin.h>
#define LANES 2
#define VEC __m128d
#define OP(name) _mm_##name##_pd
#define FMA(x, y, z) _mm_add_pd(_mm_mul_pd(x, y), z)
#elif defined(__aarch64__)
#include <arm_neon.h>
#define LANES 2
#define VEC float64x2_t
#define OP(name) neon_##name
#define neon_loadu vld1q_f64
#define neon_storeu vst1q_f64
#define neon_set1 vdupq_n_f64
#define neon_add vaddq_f64
#define neon_max vmaxq_f64
#define FMA(x, y, z) vfmaq_f64(z, x, y)
#else
#define LANES 1
#define VEC double
#define OP(name) scalar_##name
#define scalar_loadu(p) (*(p))
#define scalar_storeu(p, x) (*(p) = (x))
#define scalar_set1(x) (x)
#define scalar_add(x, y) ((x) + (y))
#define scalar_max(x, y) ((x) > (y) ? (x) : (y))
#define FMA(x, y, z) ((x) * (y) + (z))
#endif
#include "sweep_body.h"

/* List the kernels that this processor can run, fastest first; at most three. */
static int usable_kernels(Kernel *out) {
    int n = 0;
#ifdef DISPATCH_X86
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx512f"))
        out[n++] = (Kernel){"avx512", lanes_avx512, fold_avx512, sweep_avx512};
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        out[n++] = (Kernel){"avx2", lanes_avx2, fold_avx2, sweep_avx2};
#endif
    out[n++] = (Kernel){"portable", lanes_portable, fold_portable, sweep_portable};
    return n;
}

#endif
