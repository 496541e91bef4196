"""Stock-and-flow models, compiled over the path axis."""
