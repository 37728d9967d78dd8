"""The main process's stand-in for a mode that the Safehold process is flying."""

from fsw.missions.wmap.state import Demand, State, WmapMode


class Standby(WmapMode):
    needs_attitude = keeps_sun = False

    def __init__(self, state: State, name: str) -> None:
        super().__init__(state)
        self.name = name

    def step(self) -> Demand:
        return Demand()
