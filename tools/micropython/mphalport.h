// Without this, py/mphal.h asks for a header that the source package leaves out.
#define mp_hal_pin_obj_t void *
