/* What a running server does by itself. */
#ifndef CORE_BACKGROUND_H
#define CORE_BACKGROUND_H

#include "core/ca.h"

typedef struct ca_background ca_background;

CVC_CHECKED cvc_result ca_background_start(ca *installation, ca_background **background);

/* Waits for the step in hand. Accepts NULL. */
void ca_background_stop(ca_background *background);

#endif
