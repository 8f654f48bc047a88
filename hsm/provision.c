/* Initialising a blank token. */
#include "hsm/internal.h"

#include <string.h>

static cvc_result initialise(const hsm_module *module, const char *label, cvc_bytes so_pin,
                             cvc_bytes pin)
{
    CK_TOKEN_INFO info;
    hsm_session session = {.p11 = module->p11};
    CVC_TRY(hsm_module_find(module, NULL, &session.slot, &info));
    if (strlen(label) > sizeof info.label)
        return CVC_FAIL(CVC_E_INVALID, "a token's label has at most %zu bytes", sizeof info.label);
    memset(info.label, ' ', sizeof info.label);
    memcpy(info.label, label, strlen(label));
    CVC_TRY(hsm_check("C_InitToken", session.p11->C_InitToken(session.slot, hsm_input(so_pin.data),
                                                              so_pin.len, info.label)));
    CVC_TRY(hsm_check("C_OpenSession",
                      session.p11->C_OpenSession(session.slot, CKF_SERIAL_SESSION | CKF_RW_SESSION,
                                                 NULL, NULL, &session.handle)));
    CVC_TRY(HSM_CALL(&session, C_Login, CKU_SO, hsm_input(so_pin.data), so_pin.len));
    return HSM_CALL(&session, C_InitPIN, hsm_input(pin.data), pin.len);
}

cvc_result hsm_provision(const char *module, const char *label, cvc_bytes so_pin, cvc_bytes pin)
{
    __attribute__((cleanup(hsm_module_unload))) hsm_module loaded = {0};
    CVC_TRY(hsm_module_load(module, &loaded));
    return initialise(&loaded, label, so_pin, pin);
}
