# Run by sunward_tools.testing.float32, which sets SOURCE to a MicroPython tree.
include $(SOURCE)/py/mkenv.mk
PROG = micropython
include $(TOP)/py/py.mk

# Fused multiply-add would keep digits that the boards round away.
CFLAGS += -I. -I$(TOP) -I$(BUILD) -std=gnu99 -O2 -ffp-contract=off
# glibc's setjmp scrambles the frame register, so the collector would miss a pointer kept there.
CFLAGS += -fno-omit-frame-pointer
LDFLAGS += -lm
# For measuring heap: 32-bit pointers, so that objects are as large as on a board, in two areas.
ifdef ESP32_HEAP
CFLAGS += -m32 -msse2 -mfpmath=sse -D_FILE_OFFSET_BITS=64 -DESP32_HEAP
LDFLAGS += -m32
endif
SRC_C = main.c shared/runtime/gchelper_generic.c
SRC_QSTR += main.c
OBJ = $(PY_O) $(addprefix $(BUILD)/, $(SRC_C:.c=.o))

include $(TOP)/py/mkrules.mk
