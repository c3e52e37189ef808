"""The picture, the scene and the report of a run, drawn into its folder.

The order keeps two cores busy: the rendering child loads VTK while the lines are traced, and
renders while matplotlib is loaded and draws the charts.
"""

from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from .._results.run import Run


def draw_pictures(
    run: "Run", folder: Path, animation: bytes | None, cme_block: str | None
) -> list[str]:
    """Write scene.png, scene.vtm, report.html and any flare.png, and return any messages.

    `animation` is the GIF of the run's trial, and `cme_block` its rope as SWMF reads it.
    """
    from .scene.render import NO_BACK_END, renderer

    with renderer() as child:
        from .scene.camera import cameras
        from .scene.meshes import to_meshes
        from .style import subtitle, title
        from .traced import trace_topology

        topology = trace_topology(run)
        scene, views = topology.scene, cameras(topology.scene.arc, topology.earth)
        child.start(to_meshes(scene), views["oblique"])

        from .report.page import draw_charts, report
        from .scene.still import compose

        charts = draw_charts(run.record, topology) | ({"animation": animation} if animation else {})
        if run._cutout:
            from .overlay import plot_overlay

            plot_overlay(run).savefig(folder / "flare.png", dpi=130)
            charts["flare"] = (folder / "flare.png").read_bytes()
        image = child.image()
        child.save_blocks(folder)
    picture = compose(scene, views["oblique"], image, title(run.record), subtitle(run.record))
    picture.savefig(folder / "scene.png", dpi="figure", pil_kwargs={"compress_level": 2})
    page = report(run, topology, views, charts, (folder / "scene.png").read_bytes(), cme_block)
    (folder / "report.html").write_text(page, encoding="utf-8")
    return [] if image else [NO_BACK_END]
