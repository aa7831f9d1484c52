"""A censored Gaussian process in the paper's Lamperti coordinate, the angle z = arcsin(sqrt(power)).

    z = centre + scale * sinh((arcsinh(u) + skew) / tail),      censored at 0 and at pi / 2

The four *margins* are regressions on the forecast and on recent errors (`terms`, `recent`, `margins`). The
*score* u is standard normal at every point, and its *dynamics* join the points of a segment (`dynamics`, `tobit`).
"""
