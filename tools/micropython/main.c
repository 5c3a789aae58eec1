// The smallest MicroPython that runs a script: micropython HEAP_BYTES SCRIPT [ARGUMENT...]
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <time.h>

#include "py/builtin.h"
#include "py/compile.h"
#include "py/gc.h"
#include "py/runtime.h"
#include "py/stackctrl.h"
#include "shared/runtime/gchelper.h"

mp_uint_t mp_hal_stdout_tx_strn(const char *text, size_t length) {
    return fwrite(text, 1, length, stdout);
}

void mp_hal_stdout_tx_strn_cooked(const char *text, size_t length) {
    mp_hal_stdout_tx_strn(text, length);
}

mp_import_stat_t mp_import_stat(const char *path) {
    struct stat found;
    if (stat(path, &found) != 0) {
        return MP_IMPORT_STAT_NO_EXIST;
    }
    return S_ISDIR(found.st_mode) ? MP_IMPORT_STAT_DIR : MP_IMPORT_STAT_FILE;
}

void gc_collect(void) {
    gc_collect_start();
    gc_helper_collect_regs_and_stack();
    gc_collect_end();
}

void nlr_jump_fail(void *value) {
    abort();
}

// host.cpu_us(), for benchmarks. `time` is left for the simulator to supply.
static mp_obj_t host_cpu_us(void) {
    return mp_obj_new_int_from_ll((long long)clock() * 1000000 / CLOCKS_PER_SEC);
}
static MP_DEFINE_CONST_FUN_OBJ_0(host_cpu_us_obj, host_cpu_us);

// host.wipe_stack(), for a simulated reset. The collector takes any word in a live frame for a
// pointer, so what an earlier run left on the stack would keep parts of that run in the heap.
static MP_NOINLINE mp_obj_t host_wipe_stack(void) {
    volatile char below[65536];
    for (size_t i = 0; i < sizeof below; i++) {
        below[i] = 0;
    }
    return mp_const_none;
}
static MP_DEFINE_CONST_FUN_OBJ_0(host_wipe_stack_obj, host_wipe_stack);

static const mp_rom_map_elem_t host_table[] = {
    { MP_ROM_QSTR(MP_QSTR_wipe_stack), MP_ROM_PTR(&host_wipe_stack_obj) },
    { MP_ROM_QSTR(MP_QSTR_cpu_us), MP_ROM_PTR(&host_cpu_us_obj) },
};
static MP_DEFINE_CONST_DICT(host_globals, host_table);
const mp_obj_module_t host_module = { { &mp_type_module }, (mp_obj_dict_t *)&host_globals };
MP_REGISTER_MODULE(MP_QSTR_host, host_module);

static MP_NOINLINE int run(int count, char **words) {
    nlr_buf_t guard;
    if (nlr_push(&guard) != 0) {
        mp_obj_print_exception(&mp_plat_print, MP_OBJ_FROM_PTR(guard.ret_val));
        return 1;
    }
    for (int i = 0; i < count; i++) {
        mp_obj_list_append(mp_sys_argv, mp_obj_new_str(words[i], strlen(words[i])));
    }
    mp_lexer_t *lexer = mp_lexer_new_from_file(qstr_from_str(words[0]));
    qstr name = lexer->source_name;
    mp_parse_tree_t tree = mp_parse(lexer, MP_PARSE_FILE_INPUT);
    mp_call_function_0(mp_compile(&tree, name, false));
    nlr_pop();
    return 0;
}

int main(int argc, char **argv) {
    if (argc < 3) {
        fprintf(stderr, "usage: %s HEAP_BYTES SCRIPT [ARGUMENT...]\n", argv[0]);
        return 2;
    }
    size_t heap_bytes = strtoul(argv[1], NULL, 10);
    char *heap = malloc(heap_bytes);
    mp_stack_ctrl_init();
    mp_stack_set_limit(200000);
    gc_init(heap, heap + heap_bytes);
    static mp_obj_t frames[8192];
    mp_pystack_init(frames, frames + MP_ARRAY_SIZE(frames));
    mp_init();
    return run(argc - 2, argv + 2);
}
