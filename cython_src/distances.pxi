# What a path gives: three distances, the warp and the warped SRVF.

cdef void measure(
    const Work* w, const double* q1, const double* q2, int m, double* out
) noexcept nogil:
    """Write the amplitude, phase and shape distances.

    Each is summed from squared differences along the path. Taking it from the
    score instead would lose half the digits of a small distance.
    """
    cdef int i = m, j = m, s, k
    cdef double amplitude = 0, phase = 0, shape = 0, x, y, width
    cdef double unit1 = sqrt(energy(q1, m)), unit2 = sqrt(energy(q2, m))
    cdef const Step* step
    unit1 = 1 / unit1 if unit1 > 0 else 0
    unit2 = 1 / unit2 if unit2 > 0 else 0
    for s in range(w.n_steps):
        step = &w.steps.step[w.path[s]]
        i, j = i - step.a, j - step.b
        phase += step.a * (step.psi - 1) * (step.psi - 1)
        for k in range(step.n_pieces):
            x, y = q1[i + step.u[k]], step.psi * q2[j + step.v[k]]
            width = step.a * step.length[k]
            amplitude += width * (x - y) * (x - y)
            shape += width * (x * unit1 - y * unit2) * (x * unit1 - y * unit2)
    out[0], out[1], out[2] = sqrt(amplitude / m), 2 * asin(sqrt(phase / m) / 2), sqrt(shape)


cdef void apply(
    const Work* w, const double* q2, int m, double* gamma, double* warped
) noexcept nogil:
    """Write gamma at the nodes, and the SRVF of f2(gamma) sampled there."""
    cdef int i = m, j = m, s, k
    cdef double y
    cdef const Step* step
    memset(warped, 0, m * sizeof(double))
    gamma[m] = 1
    for s in range(w.n_steps):
        step = &w.steps.step[w.path[s]]
        i, j = i - step.a, j - step.b
        for k in range(step.a):
            gamma[i + k] = (j + <double>(k * step.b) / step.a) / m
        for k in range(step.n_pieces):
            y = q2[j + step.v[k]]
            warped[i + step.u[k]] += step.b * step.length[k] * y * fabs(y)
    for k in range(m):
        warped[k] = copysign(sqrt(fabs(warped[k])), warped[k])
