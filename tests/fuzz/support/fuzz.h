/* What the fuzz targets share. */
#ifndef SUPPORT_FUZZ_H
#define SUPPORT_FUZZ_H

#include <cvc/cvc.h>

#include "support/text.h"
#include "support/tlv.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

#define REQUIRE(condition) ((condition) ? (void)0 : broken(__FILE__, __LINE__, #condition))
_Noreturn void broken(const char *file, int line, const char *condition);

/* Whether a call succeeded. A refusal has to blame the input and give a printable reason. */
bool accepted(cvc_result result);

bool printable(const char *text);

/* Whether a view is empty or lies within `whole`. */
bool inside(cvc_bytes view, cvc_bytes whole);

bool same_rights(const cvc_rights *a, const cvc_rights *b);

/* Lint options under a policy with every rule, and a check that the outcome of a lint agrees with
 * the findings reported since the last such check. */
cvc_lint_options strict_lint(const cvc_body *issuer);
void check_lint(cvc_result result);

/* Adds those of the first few objects in `input` that are certificates. */
void read_certs(cvc_bytes input, cvc_certs *certs);

#endif
