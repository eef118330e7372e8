// A Vulkan driver that passes its work on to lavapipe, and behaves as a GPU does where lavapipe
// cannot: it takes a set time for a submission, has little memory, and loses its devices.
//
// SHIM_FOLDER names a folder with the file `state`, which it shares with whoever drives it.

#define VK_NO_PROTOTYPES
#include <dlfcn.h>
#include <fcntl.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>
#include <vulkan/vulkan.h>

enum { LOSE_NEVER, LOSE_IN_WAIT, LOSE_IN_SUBMIT };

// Mirrored in driver.js.
static struct {
    // Set from outside. `lose` is cleared when it has happened.
    _Atomic int64_t submission_ns, memory_limit, lose;
    _Atomic int64_t busy_ns, memory, devices;
} *state;

#define DEVICES 16
#define IN_FLIGHT 256

// wgpu signals one timeline semaphore for each device, with a value for each submission.
typedef struct {
    VkDevice handle;
    VkQueue queue;
    _Atomic int is_lost;
    uint64_t last_value;
    int64_t due[IN_FLIGHT];
} Device;

typedef struct Allocation {
    VkDeviceMemory handle;
    VkDeviceSize size;
    struct Allocation *next;
} Allocation;

static Device devices[DEVICES];
static Allocation *allocations;
// All devices share one GPU.
static int64_t gpu_free_at;
static pthread_mutex_t mutex = PTHREAD_MUTEX_INITIALIZER;
static PFN_vkGetInstanceProcAddr lavapipe;

#define HOOKS \
    HOOK(GetDeviceProcAddr) HOOK(CreateDevice) HOOK(DestroyDevice) HOOK(GetDeviceQueue) \
    HOOK(QueueSubmit) HOOK(QueueWaitIdle) HOOK(WaitSemaphores) HOOK(GetSemaphoreCounterValue) \
    HOOK(AllocateMemory) HOOK(FreeMemory)
static struct {
#define HOOK(name) PFN_vk##name name;
    HOOKS
#undef HOOK
} real;

static int64_t now(void) {
    struct timespec time;
    clock_gettime(CLOCK_MONOTONIC, &time);
    return time.tv_sec * 1000000000LL + time.tv_nsec;
}

// By its own handle or its queue's. Null finds a free one.
static Device *find(const void *handle) {
    for (Device *it = devices; it < devices + DEVICES; it++)
        if (it->handle == handle || (handle && it->queue == handle)) return it;
    abort();
}

// A reset takes every device of the GPU.
static void lose_if_asked(int64_t moment) {
    if (!atomic_compare_exchange_strong(&state->lose, &moment, LOSE_NEVER)) return;
    for (Device *it = devices; it < devices + DEVICES; it++) it->is_lost = 1;
}

static int64_t due(const Device *device, uint64_t value) {
    return value + IN_FLIGHT > device->last_value ? device->due[value % IN_FLIGHT] : 0;
}

static VkResult CreateDevice(VkPhysicalDevice adapter, const VkDeviceCreateInfo *info,
                             const VkAllocationCallbacks *host, VkDevice *handle) {
    VkResult result = real.CreateDevice(adapter, info, host, handle);
    if (result != VK_SUCCESS) return result;
    pthread_mutex_lock(&mutex);
    *find(NULL) = (Device){.handle = *handle};
    pthread_mutex_unlock(&mutex);
    state->devices++;
    return result;
}

static void DestroyDevice(VkDevice handle, const VkAllocationCallbacks *host) {
    *find(handle) = (Device){0};
    real.DestroyDevice(handle, host);
    state->devices--;
}

static void GetDeviceQueue(VkDevice handle, uint32_t family, uint32_t index, VkQueue *queue) {
    real.GetDeviceQueue(handle, family, index, queue);
    find(handle)->queue = *queue;
}

static VkResult QueueSubmit(VkQueue queue, uint32_t count, const VkSubmitInfo *work, VkFence fence) {
    Device *device = find(queue);
    lose_if_asked(LOSE_IN_SUBMIT);
    if (device->is_lost) return VK_ERROR_DEVICE_LOST;
    for (const VkBaseInStructure *it = count ? work->pNext : NULL; it; it = it->pNext) {
        if (it->sType != VK_STRUCTURE_TYPE_TIMELINE_SEMAPHORE_SUBMIT_INFO) continue;
        const VkTimelineSemaphoreSubmitInfo *timeline = (const void *)it;
        pthread_mutex_lock(&mutex);
        for (uint32_t index = 0; index < timeline->signalSemaphoreValueCount; index++) {
            // The values of binary semaphores mean nothing.
            uint64_t value = timeline->pSignalSemaphoreValues[index];
            if (value > device->last_value && value < UINT32_MAX) device->last_value = value;
        }
        int64_t time = state->submission_ns, start = now();
        gpu_free_at = (gpu_free_at > start ? gpu_free_at : start) + time;
        device->due[device->last_value % IN_FLIGHT] = gpu_free_at;
        state->busy_ns += time;
        pthread_mutex_unlock(&mutex);
    }
    return real.QueueSubmit(queue, count, work, fence);
}

// Even a lost device has to finish here, since its memory is freed next.
static VkResult QueueWaitIdle(VkQueue queue) {
    VkResult result = real.QueueWaitIdle(queue);
    return find(queue)->is_lost ? VK_ERROR_DEVICE_LOST : result;
}

static VkResult WaitSemaphores(VkDevice handle, const VkSemaphoreWaitInfo *wait, uint64_t timeout) {
    Device *device = find(handle);
    lose_if_asked(LOSE_IN_WAIT);
    if (device->is_lost) return VK_ERROR_DEVICE_LOST;
    pthread_mutex_lock(&mutex);
    int64_t until = due(device, wait->pValues[0]);
    pthread_mutex_unlock(&mutex);
    struct timespec time = {until / 1000000000, until % 1000000000};
    while (clock_nanosleep(CLOCK_MONOTONIC, TIMER_ABSTIME, &time, NULL)) {}
    return real.WaitSemaphores(handle, wait, timeout);
}

static VkResult GetSemaphoreCounterValue(VkDevice handle, VkSemaphore semaphore, uint64_t *value) {
    Device *device = find(handle);
    if (device->is_lost) return VK_ERROR_DEVICE_LOST;
    VkResult result = real.GetSemaphoreCounterValue(handle, semaphore, value);
    pthread_mutex_lock(&mutex);
    while (*value > 0 && due(device, *value) > now()) --*value;
    pthread_mutex_unlock(&mutex);
    return result;
}

static VkResult AllocateMemory(VkDevice device, const VkMemoryAllocateInfo *info,
                               const VkAllocationCallbacks *host, VkDeviceMemory *handle) {
    int64_t size = info->allocationSize, limit = state->memory_limit;
    if (limit && state->memory + size > limit) return VK_ERROR_OUT_OF_DEVICE_MEMORY;
    VkResult result = real.AllocateMemory(device, info, host, handle);
    if (result != VK_SUCCESS) return result;
    Allocation *allocation = malloc(sizeof *allocation);
    pthread_mutex_lock(&mutex);
    *allocation = (Allocation){*handle, size, allocations};
    allocations = allocation;
    pthread_mutex_unlock(&mutex);
    state->memory += size;
    return result;
}

static void FreeMemory(VkDevice device, VkDeviceMemory handle, const VkAllocationCallbacks *host) {
    pthread_mutex_lock(&mutex);
    Allocation **link = &allocations;
    while (*link && (*link)->handle != handle) link = &(*link)->next;
    Allocation *found = *link;
    if (found) *link = found->next, state->memory -= found->size;
    pthread_mutex_unlock(&mutex);
    free(found);
    real.FreeMemory(device, handle, host);
}

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name);

static PFN_vkVoidFunction hooked(const char *name, PFN_vkVoidFunction function) {
#define HOOK(it) \
    if (function && strcmp(name, "vk" #it) == 0) return real.it = (PFN_vk##it)function, (PFN_vkVoidFunction)it;
    HOOKS
#undef HOOK
    return function;
}

static PFN_vkVoidFunction GetDeviceProcAddr(VkDevice device, const char *name) {
    return hooked(name, real.GetDeviceProcAddr(device, name));
}

PFN_vkVoidFunction vk_icdGetInstanceProcAddr(VkInstance instance, const char *name) {
    return hooked(name, lavapipe(instance, name));
}

// Later versions of the interface ask for further entry points.
VkResult vk_icdNegotiateLoaderICDInterfaceVersion(uint32_t *version) {
    *version = *version < 5 ? *version : 5;
    char path[4096];
    snprintf(path, sizeof path, "%s/state", getenv("SHIM_FOLDER"));
    if (!state) {
        int file = open(path, O_RDWR);
        state = mmap(NULL, sizeof *state, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
        close(file);
        lavapipe = dlsym(dlopen("libvulkan_lvp.so", RTLD_NOW), "vk_icdGetInstanceProcAddr");
    }
    return state != MAP_FAILED && lavapipe ? VK_SUCCESS : VK_ERROR_INITIALIZATION_FAILED;
}
