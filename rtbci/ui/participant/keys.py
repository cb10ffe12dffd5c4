"""What the keys do at the participant's screen. Space pauses and Esc stops."""

from PyQt6.QtCore import Qt

from rtbci.core.events import ACCEPT, ANSWER, ARM, BAD_TRIAL, DISARM, LESS, MORE

COMMAND_KEYS: dict[int, str] = {
    Qt.Key.Key_B: BAD_TRIAL,
    Qt.Key.Key_F12: DISARM,
    Qt.Key.Key_F9: ARM,
    Qt.Key.Key_F8: ACCEPT,
    Qt.Key.Key_F7: ANSWER,
    Qt.Key.Key_Plus: MORE,
    Qt.Key.Key_Equal: MORE,
    Qt.Key.Key_Minus: LESS,
}


def marks_movement(key: int) -> bool:
    return key not in (*COMMAND_KEYS, Qt.Key.Key_Space, Qt.Key.Key_Escape)
