"""The six figures of Kröninger, Lasser and Vaníček's paper, and a check of its claims. See docs/paper.md."""
