/* All that differs between CUDA and OpenCL. THREADS is defined before this. */
#ifdef __CUDACC_RTC__
typedef long long i64;
typedef unsigned long long u64;
#define FUNCTION static __device__ __forceinline__
#define KERNEL extern "C" __global__ void __launch_bounds__(THREADS, 2) compute
#define GLOBAL
#define ONLY __restrict__
#define ARGUMENTS const Arguments given
#define GROUP ((int)blockIdx.x)
#define THREAD ((int)threadIdx.x)
#define to_bits(x) ((u64)__double_as_longlong(x))
#define from_bits(x) __longlong_as_double((i64)(x))
#define add_at(place, value) atomicAdd(place, value)
#define raise_at(place, value) atomicMax(place, value)
/* For arrays that the kernel does not write. With plain loads, compiling would take up to five times as long. */
#define load_into(value, place, words) \
    asm("ld.global.nc.f64 %0, [%1 + %2];" : "=d"(value) : "l"(place), "n"(8 * (words)))
#else
#pragma OPENCL EXTENSION cl_khr_fp64 : enable
#pragma OPENCL EXTENSION cl_khr_int64_base_atomics : enable
#pragma OPENCL EXTENSION cl_khr_int64_extended_atomics : enable
#pragma OPENCL FP_CONTRACT OFF
typedef long i64;
typedef ulong u64;
#define FUNCTION static inline
#define KERNEL __kernel __attribute__((reqd_work_group_size(THREADS, 1, 1))) void compute
#define GLOBAL __global
#define ONLY restrict
#define ARGUMENTS __constant Arguments *arguments
#define given (*arguments)
#define GROUP ((int)get_group_id(0))
#define THREAD ((int)get_local_id(0))
#define to_bits(x) as_ulong((double)(x))
#define from_bits(x) as_double((u64)(x))
#define add_at(place, value) atom_add(place, value)
#define raise_at(place, value) atom_max(place, value)
#define load_into(value, place, words) value = (place)[words]
#endif

/* A whole number that is in the order of the doubles, with NaN above all. */
FUNCTION u64 rank_of(double x) {
    u64 bits = to_bits(x);
    return x != x ? ~(u64)0 : bits >> 63 ? ~bits : bits | (u64)1 << 63;
}
