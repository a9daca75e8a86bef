/* The loops themselves. sweep.h includes this once per instruction set. */

enum { NAMED(lanes) = LANES };

TARGET static void NAMED(fold)(const double *q, int n, const Term *terms, int n_terms,
                               double *out) {
    /* Two blocks at a time, so the output is padded to a whole pair. */
    for (int t = 0; t < n_terms; t++) {
        const Term *term = terms + t;
        for (int j = 0; j < n; j += 2 * LANES) {
            const double *cell = q + j + term->offset;
            VEC left = OP(set1)(0.0), right = left;
            for (int k = 0; k < term->count; k++) {
                VEC weight = OP(set1)(term->weight[k]);
                left = FMA(weight, OP(loadu)(cell + k), left);
                right = FMA(weight, OP(loadu)(cell + k + LANES), right);
            }
            double *slot = out + (ptrdiff_t)j * n_terms + t * LANES;
            OP(storeu)(slot, left);
            OP(storeu)(slot + n_terms * LANES, right);
        }
    }
}

/* Steps are scored at the column that they leave, where every load is aligned
 * and the rows below serve all b. Only the best for each b is then shifted. */
#define SCORE_STEPS(K, PENALISED, LOOP)                                                    \
    VEC x[LONGEST_STEP + 1], below[LONGEST_STEP + 1], y[LONGEST_STEP];                     \
    const double *source[LONGEST_STEP + 1], *wide = r.wide + (ptrdiff_t)r.first * r.wide_terms; \
    LOOP for (int a = 1; a <= K; a++) {                                                    \
        x[a] = OP(set1)(r.q1[-a]);                                                         \
        source[a] = row->source[a];                                                        \
    }                                                                                      \
    for (int j = r.first; j < r.last; j += LANES) {                                        \
        const double *tall = r.tall, *bonus = r.bonus;                                     \
        LOOP for (int a = 1; a <= K; a++) {                                                \
            below[a] = OP(loadu)(source[a] + j);                                           \
            y[a - 1] = OP(loadu)(r.q2 + j + a - 1);                                        \
        }                                                                                  \
        LOOP for (int b = 1; b <= K; b++) {                                                \
            VEC best = nothing;                                                            \
            LOOP for (int a = 1; a <= K; a++) {                                            \
                if (!COPRIME(a, b)) continue;                                              \
                VEC sum = below[a];                                                        \
                if (PENALISED) sum = OP(add)(sum, OP(set1)(*bonus++));                     \
                if (IS_WIDE(a, b)) {                                                       \
                    LOOP for (int u = 0; u < a; u++, wide += LANES)                        \
                        sum = FMA(x[a - u], OP(loadu)(wide), sum);                         \
                } else {                                                                   \
                    LOOP for (int v = 0; v < b; v++, tall += LANES)                        \
                        sum = FMA(OP(set1)(*tall), y[v], sum);                             \
                }                                                                          \
                best = a == 1 ? sum : OP(max)(best, sum);                                  \
            }                                                                              \
            OP(storeu)(r.partial + b * r.stride + j, best);                                \
        }                                                                                  \
    }                                                                                      \
    for (int j = r.first; j < r.last + K; j += LANES) {                                    \
        VEC best = OP(loadu)(r.partial + r.stride + j - 1);                                \
        LOOP for (int b = 2; b <= K; b++)                                                  \
            best = OP(max)(best, OP(loadu)(r.partial + b * r.stride + j - b));             \
        OP(storeu)(r.out + j, best);                                                       \
    }

/* Fill row->out from column `first` to `last + max_step`. */
TARGET static void NAMED(sweep)(const Row *row) {
    const Row r = *row;
    const VEC nothing = OP(set1)(-INFINITY);
    for (int k = 0; k < r.max_step; k += LANES) {
        for (int b = 1; b <= r.max_step; b++) {
            OP(storeu)(r.partial + b * r.stride + r.first - LANES - k, nothing);
            OP(storeu)(r.partial + b * r.stride + r.last + k, nothing);
        }
    }
    if (r.max_step != USUAL_STEP) {
        SCORE_STEPS(r.max_step, r.bonus, )
    } else if (r.bonus) {
        SCORE_STEPS(USUAL_STEP, 1, UNROLLED)
    } else {
        SCORE_STEPS(USUAL_STEP, 0, UNROLLED)
    }
}

#undef SCORE_STEPS
#undef NAMED
#undef TARGET
#undef LANES
#undef VEC
#undef OP
#undef FMA
