/* The embedded SoftHSM token. */
#include "hsm/internal.h"

#include <stdlib.h>
#include <string.h>

#include "support/file.h"

cvc_result hsm_softhsm_select(const char *directory)
{
    const cvc_path objects = cvc_path_join(directory, "objects");
    const cvc_path file = cvc_path_join(directory, "softhsm2.conf");
    if (strpbrk(objects.text, "#=\n"))
        return CVC_FAIL(CVC_E_CONFIG,
                        "SoftHSM cannot use %s, since its path holds # or =", directory);
    CVC_BUF(wanted);
    cvc_buf_printf(&wanted,
                   "directories.tokendir = %s\nobjectstore.backend = file\nlog.level = ERROR\n",
                   objects.text);
    CVC_TRY(cvc_buf_check(&wanted));

    /* The file holds an absolute path, so it is written anew when the installation has moved. */
    CVC_BUF(present);
    if (cvc_file_read(file.text, 65536, &present) != CVC_OK ||
        !cvc_bytes_equal(cvc_buf_bytes(&present), cvc_buf_bytes(&wanted))) {
        if (cvc_file_write(file.text, CVC_FILE_PUBLIC, cvc_buf_bytes(&wanted)) != CVC_OK ||
            cvc_directory_make(objects.text, 0700) != CVC_OK)
            return CVC_FAIL(CVC_E_TOKEN, "%s", cvc_reason());
    }
    return setenv("SOFTHSM2_CONF", file.text, 1) == 0 ? CVC_OK : CVC_OUT_OF_MEMORY();
}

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
