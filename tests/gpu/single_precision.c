/* Stands in for OpenCL's library, with one GPU that has no doubles. */
#include <stddef.h>
#include <string.h>

static int one(unsigned room, void **items, unsigned *count) {
    static int handle;
    if (room) *items = &handle;
    if (count) *count = 1;
    return 0;
}

int clGetPlatformIDs(unsigned room, void **platforms, unsigned *count) { return one(room, platforms, count); }

int clGetDeviceIDs(void *platform, unsigned long type, unsigned room, void **devices, unsigned *count) {
    return one(room, devices, count);
}

int clGetDeviceInfo(void *device, unsigned property, size_t room, void *value, size_t *size) {
    enum { TYPE = 0x1000, NAME = 0x102B };
    const unsigned long gpu = 4;
    const char *text = property == NAME ? "Thrifty 9" : "cl_khr_fp16 cl_khr_int64_base_atomics";
    const size_t bytes = property == TYPE ? sizeof gpu : strlen(text) + 1;
    if (value) memcpy(value, property == TYPE ? (const void *)&gpu : text, bytes < room ? bytes : room);
    if (size) *size = bytes;
    return 0;
}
