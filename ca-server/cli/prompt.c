/* Asking for the PIN on the terminal. */
#include <fcntl.h>
#include <termios.h>
#include <unistd.h>

#include <openssl/crypto.h>
#include <openssl/ui.h>

#include "cli/concerns.h"
#include "cli/output.h"
#include "cli/restart.h"
#include "soap/client.h"
#include "support/file.h"

/* libcrypto comes back even after a signal, but turns the echo off only after its question. */
bool cli_ask_secret(const char *question, char *answer, size_t size)
{
    CVC_FD terminal = open("/dev/tty", O_RDWR | O_CLOEXEC);
    struct termios usual;
    const bool known = terminal >= 0 && tcgetattr(terminal, &usual) == 0;
    if (known) {
        struct termios silent = usual;
        silent.c_lflag &= ~(tcflag_t)ECHO;
        tcsetattr(terminal, TCSANOW, &silent);
    }
    const bool answered = UI_UTIL_read_pw_string(answer, (int)size - 1, question, 0) == 0;
    if (known)
        tcsetattr(terminal, TCSANOW, &usual);
    return answered;
}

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
    const bool failed = !cli_ask_secret(cvc_buf_text(&question), answer, sizeof answer);
    cvc_buf_append(pin, cvc_bytes_of_text(answer));
    OPENSSL_cleanse(answer, sizeof answer);
    return failed ? CVC_FAIL(CVC_E_PIN, "no PIN was entered") : CVC_OK;
}

const ca_hooks cli_hooks = {.prompt_pin = prompt_pin,
                            .warn = cli_warn,
                            .transport = &ws_transport,
                            .notify = cli_post_concerns,
                            .give_up = cli_give_up};
