"""The states of a reversible motor, and every way from one to another.

Tracker axes and shutters run on this one table. `MotorController` is the only code that changes a
motor's state, and docs/architecture.md has the diagram.
"""

# States
IDLE = "IDLE"  # at rest, and free to run
SAVING = "SAVING"  # the coming run is being recorded on flash, in case the power fails in it
RUNNING = "RUNNING"  # the only state in which the motor has power
COASTING = "COASTING"  # switched off, and perhaps still turning
DEAD_TIME = "DEAD_TIME"  # the pause after a run or a reset, so that it never reverses under load
WAITING_TO_RETRY = "WAITING_TO_RETRY"
RETRIES_EXHAUSTED = "RETRIES_EXHAUSTED"

# Events
RUN_REQUESTED = "RUN_REQUESTED"
SAVED = "SAVED"
SAVE_FAILED = "SAVE_FAILED"
STOP_REQUESTED = "STOP_REQUESTED"
TARGET_REACHED = "TARGET_REACHED"
END_SWITCH_REACHED = "END_SWITCH_REACHED"
CAME_TO_REST = "CAME_TO_REST"
TIMER_EXPIRED = "TIMER_EXPIRED"
FAULT = "FAULT"
FINAL_FAULT = "FINAL_FAULT"  # a fault after which no try is left
RETRIES_RESET = "RETRIES_RESET"

# (state, event): next state
TRANSITIONS = {
    (IDLE, RUN_REQUESTED): SAVING,
    (IDLE, FAULT): WAITING_TO_RETRY,
    (IDLE, FINAL_FAULT): RETRIES_EXHAUSTED,
    (SAVING, SAVED): RUNNING,
    (SAVING, SAVE_FAILED): RUNNING,  # A stow must not depend on the flash.
    (SAVING, STOP_REQUESTED): IDLE,
    (RUNNING, TARGET_REACHED): COASTING,
    (RUNNING, END_SWITCH_REACHED): COASTING,
    (RUNNING, STOP_REQUESTED): COASTING,
    (RUNNING, FAULT): COASTING,  # It counts as a failed try only once the motor is at rest.
    (COASTING, CAME_TO_REST): DEAD_TIME,
    (DEAD_TIME, TIMER_EXPIRED): IDLE,
    (DEAD_TIME, FAULT): WAITING_TO_RETRY,
    (DEAD_TIME, FINAL_FAULT): RETRIES_EXHAUSTED,
    (WAITING_TO_RETRY, TIMER_EXPIRED): DEAD_TIME,
    (WAITING_TO_RETRY, RETRIES_RESET): DEAD_TIME,
    (WAITING_TO_RETRY, FAULT): WAITING_TO_RETRY,
    (WAITING_TO_RETRY, FINAL_FAULT): RETRIES_EXHAUSTED,
    (RETRIES_EXHAUSTED, RETRIES_RESET): DEAD_TIME,
    (RETRIES_EXHAUSTED, FINAL_FAULT): RETRIES_EXHAUSTED,
}
