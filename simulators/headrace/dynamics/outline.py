"""The part of a large model's diagram that fits a page."""

from headrace.dynamics.sketch import Sketch

PAGE_VARIABLES = 32


def outline(sketch: Sketch) -> Sketch:
    """A small model whole. Of a larger one, the stocks and flows, and as many rings of what they read as fit."""
    if len(sketch.kinds) <= PAGE_VARIABLES:
        return sketch
    kept = {name for name, kind in sketch.kinds.items() if kind in ("stock", "flow")}
    while True:
        ring = {source for source, reader in sketch.links if reader in kept} - kept
        if not ring or len(kept | ring) > PAGE_VARIABLES:
            break
        kept |= ring
    links, first_links = ([pair for pair in pairs if kept >= set(pair)] for pairs in (sketch.links, sketch.first_links))
    return Sketch({name: kind for name, kind in sketch.kinds.items() if name in kept}, sketch.pipes, links, first_links)
