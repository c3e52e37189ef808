from ._codes.mas.handover import write_mas as write_mas
from ._codes.swmf.cme_command import swmf_cme_text as swmf_cme_text
from ._codes.swmf.handover import write_swmf as write_swmf
from ._codes.written import Written as Written
from ._events.event import Event as Event
from ._events.event_file import read_event as read_event
from ._events.locations import Location as Location
from ._events.lookups import Lookup as Lookup
from ._maps import Magnetogram as Magnetogram
from ._maps import read_magnetogram as read_magnetogram
from ._maps.archive import fetch_map as fetch_map
from ._results.folder import open_run as open_run
from ._results.record import Record as Record
from ._results.run import Member as Member
from ._results.run import Run as Run
from ._stages.ambient import build_ambient as build_ambient
from ._stages.chain import set_up as set_up
from ._stages.own_rope import make_run as make_run
from ._stages.placement import Placement as Placement
from ._stages.placement import choose_placement as choose_placement
from ._stages.plasma import build_filament as build_filament
from ._stages.trying import run_trial as run_trial
from ._stages.writing import add_pictures as add_pictures
from ._stages.writing import write_run as write_run
from ._support.remarks import Remark as Remark
from ._views.scene.plotting import plot_run as plot_run

__version__: str
