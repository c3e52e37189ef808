"""The current profiles, by the names that options and records give them."""

import tdgen
from tdgen import CurrentProfile

SWMF_PROFILE = tdgen.LinearDecreaseProfile()
PROFILES: dict[str, CurrentProfile] = {
    profile.name: profile
    for profile in (
        SWMF_PROFILE,
        tdgen.UniformProfile(),
        tdgen.ParabolicProfile(),
        tdgen.SurfaceProfile(),
    )
}
