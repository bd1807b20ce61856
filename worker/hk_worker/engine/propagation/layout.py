"""Which row of an array holds what."""


class Layout:
    def __init__(self) -> None:
        self.size = 0

    def rows(self, count: int) -> range:
        self.size += count
        return range(self.size - count, self.size)

    def row(self, count: int = 1) -> int:
        return self.rows(count).start


class Frame(Layout):
    """A trajectory at one output time: R e^{iS/ε} = amplitude · e^{i phase}. A lost one has a NaN phase."""

    def __init__(self, dimension: int, *, scaled: bool = False) -> None:
        super().__init__()
        self.q, self.p = self.rows(dimension), self.rows(dimension)
        self.amplitude, self.phase = self.row(2), self.row()
        self.scale = self.row(int(scaled))  # a complex trajectory's |amplitude| is |R| times this
