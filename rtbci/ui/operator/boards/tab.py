"""The editor as a tab of the Talk page."""

from rtbci.ui.operator.boards.editor import BoardEditor
from rtbci.ui.operator.page import Page
from rtbci.ui.operator.sitting import Sitting


class BoardsTab(Page):
    title = "Boards"

    def __init__(self, sitting: Sitting) -> None:
        super().__init__(sitting)
        self.editor = BoardEditor()
        self.column.addWidget(self.editor)

    def refresh(self) -> None:
        if self.isVisible():  # so that boards are read, and their faults told, only here
            self.editor.show_profile(self.sitting.profile)
