"""Ropes as a user would write them: subclasses that give only what `Rope` demands."""

import tdgen


class Wrapped(tdgen.Rope):
    """Another rope behind the abstract members alone. It is no dataclass, and has no plasma."""

    def __init__(self, inner):
        self.inner = inner
        self.strapping_field, self.helicity = inner.strapping_field, inner.helicity
        self.drive, self.minor_radius = inner.drive, inner.minor_radius

    current = property(lambda self: self.inner.current)
    central_field = property(lambda self: self.inner.central_field)
    arc = property(lambda self: self.inner.arc)
    axis_radius = property(lambda self: self.inner.axis_radius)
    length = property(lambda self: self.inner.length)

    def evaluate(self, points):
        return self.inner(points)

    def axis_points(self, shares):
        return self.inner.axis_points(shares)

    def axis_frames(self, shares):
        return self.inner.axis_frames(shares)

    def offsets(self, points):
        return self.inner.offsets(points)

    def hoop_force(self, shares):
        return self.inner.hoop_force(shares)

    def contains(self, points):
        return self.inner.contains(points)

    def surroundings(self):
        return self.inner.surroundings()


class WrappedWithPlasma(Wrapped):
    """The same, with the other rope's plasma."""

    def pressure(self, points):
        return self.inner.pressure(points)

    def density(self, points):
        return self.inner.density(points)
