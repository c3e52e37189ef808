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
        from .scene.shot import Shot
        from .style import subtitle, title
        from .traced import samples_of, towards_earth

        scene, views = samples_of(run).scene, cameras(run.arc, towards_earth(run))
        shot = Shot(views["oblique"])
        child.start(to_meshes(scene), shot)

        from .charts import CHARTS
        from .printing import chart_image, in_pairs
        from .report.page import report
        from .scene.sketch import sketch
        from .scene.still import save_titled

        images = {name: chart_image(each, run) for name, each in CHARTS.items() if each.when(run)}
        if "flare_image" in images:
            in_pairs([images["flare_image"], images["flare_map"]]).save(folder / "flare.png")
        image = child.image()
        child.save_blocks(folder)
    headings = title(run.record), subtitle(run.record)
    save_titled(scene, shot, image or sketch(scene, shot), *headings, folder / "scene.png")
    images["scene"] = (folder / "scene.png").read_bytes()
    page = report(run, views, images, animation, cme_block)
    (folder / "report.html").write_text(page, encoding="utf-8")
    return [] if image else [NO_BACK_END]
