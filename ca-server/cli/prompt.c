/* Asking for the PIN on the terminal. */
#include <fcntl.h>
#include <unistd.h>

#include <openssl/crypto.h>
#include <openssl/ui.h>

#include "cli/concerns.h"
#include "cli/output.h"
#include "soap/client.h"
#include "support/file.h"

/* libcrypto turns the echo off, and on again even after a signal. */
static cvc_result prompt_pin(const char *label, cvc_buf *pin)
{
    CVC_FD terminal = open("/dev/tty", O_RDWR | O_CLOEXEC);
    if (terminal < 0)
        return CVC_FAIL(
            CVC_E_PIN,
            "no PIN for the token \"%s\": set pin_file in [token] or the variable " CA_PIN_VARIABLE
            ", or run this on a terminal",
            label);
    CVC_BUF(question);
    cvc_buf_printf(&question, "PIN of the token \"%s\": ", label);
    char answer[256] = "";
    const int failed =
        UI_UTIL_read_pw_string(answer, sizeof answer - 1, cvc_buf_text(&question), 0);
    cvc_buf_append(pin, cvc_bytes_of_text(answer));
    OPENSSL_cleanse(answer, sizeof answer);
    return failed ? CVC_FAIL(CVC_E_PIN, "no PIN was entered") : CVC_OK;
}

const ca_hooks cli_hooks = {.prompt_pin = prompt_pin,
                            .warn = cli_warn,
                            .transport = &ws_transport,
                            .notify = cli_post_concerns};
