/* Runs a batch kernel with its scalars marked as undefined, so that valgrind or MemorySanitizer
 * reports any branch or address that depends on them.
 *
 *     secret-flow portable|ifma [leak]
 *
 * With `leak` it branches on a product itself, which has to be reported. It exits with 77 if this
 * processor lacks the kernel. */
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "src/batch/kernel.h"

#ifdef WITH_MSAN
#include <sanitizer/msan_interface.h>
#define HIDE __msan_poison
#define REVEAL __msan_unpoison
#else
#include <valgrind/memcheck.h>
#define HIDE VALGRIND_MAKE_MEM_UNDEFINED
#define REVEAL VALGRIND_MAKE_MEM_DEFINED
#endif

enum {
    SCALARS = 3,
    POINTS = 9,
};

/* Standard input has the curve, the scalars and the points, and standard output gets the products.
 */
int main(int argc, char **argv)
{
    static batch_curve curve;
    static batch_number scalars[SCALARS];
    static uint8_t points[POINTS * BATCH_POINT_SIZE];
    static batch_number products[SCALARS * POINTS];
    const batch_kernel *kernel =
        argc > 1 && strcmp(argv[1], "ifma") == 0 ? batch_ifma() : batch_portable();
    if (!kernel)
        return 77;
    if (!fread(&curve, sizeof curve, 1, stdin) || !fread(scalars, sizeof scalars, 1, stdin) ||
        !fread(points, sizeof points, 1, stdin))
        return 2;
    const size_t size = kernel->space(SCALARS, POINTS);
    void *space = aligned_alloc(BATCH_ALIGNMENT, size + BATCH_ALIGNMENT - size % BATCH_ALIGNMENT);

    HIDE(scalars, sizeof scalars);
    uint64_t faults =
        kernel->run(&(batch_work){&curve, scalars, SCALARS, points, POINTS, products, space});
    if (argc > 2 && products[SCALARS * POINTS - 1].octets[0] % 2 == 0)
        fputs("even\n", stderr);
    REVEAL(products, sizeof products);
    REVEAL(&faults, sizeof faults);
    free(space);
    return fwrite(products, sizeof products, 1, stdout) == 1 && faults == 0 ? 0 : 1;
}
