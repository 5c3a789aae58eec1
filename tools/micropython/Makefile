# Run by sunward_tools.float32, which sets SOURCE (a MicroPython tree) and BUILD.
include $(SOURCE)/py/mkenv.mk
PROG = micropython
include $(TOP)/py/py.mk

# Fused multiply-add would keep digits that the boards round away.
CFLAGS += -I. -I$(TOP) -I$(BUILD) -std=gnu99 -O2 -ffp-contract=off
# glibc's setjmp scrambles the frame register, so the collector would miss a pointer kept there.
CFLAGS += -fno-omit-frame-pointer
LDFLAGS += -lm
SRC_C = main.c shared/runtime/gchelper_generic.c
SRC_QSTR += main.c
OBJ = $(PY_CORE_O) $(addprefix $(BUILD)/, $(SRC_C:.c=.o))

include $(TOP)/py/mkrules.mk
