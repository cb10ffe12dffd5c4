"""The operator's window, recording with a participant's window open. It says when it is."""

from rtbci.ui.operator.main import run_window


def record(window):
    sitting, told = window.sitting, []

    def on_views(views):
        if not sitting.activity:
            sitting.run("record", paradigm="self-paced")
        elif views[-1].status.recording and views[-1].status.time > 1.5 and not told:
            told.append(print("recording", flush=True))

    sitting.viewed.connect(on_views)
    sitting.choose_user("p")
    sitting.connect_to("sim", sitting.options)


if __name__ == "__main__":
    run_window(None, prepare=record)
