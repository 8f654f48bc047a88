#include "cli/restart.h"

#include <signal.h>
#include <string.h>
#include <unistd.h>

#include "cli/output.h"
#include "http/server.h"
#include "support/file.h"

static const cli *command;
static cvc_path program; /* empty unless this is a server */

void cli_restart_prepare(const cli *c, bool is_server)
{
    command = c;
    if (is_server && readlink("/proc/self/exe", program.text, sizeof program.text - 1) < 0)
        program.text[0] = '\0';
}

/* Nothing is tidied up, since that would wait for the token. To the records this is a crash. */
void cli_give_up(void)
{
    cli_print_failure(command, CVC_E_TOKEN);
    if (program.text[0] && !http_is_stopping()) {
        cli_log("starting anew");
        signal(SIGHUP, SIG_IGN);
        sigset_t none;
        sigemptyset(&none);
        pthread_sigmask(SIG_SETMASK, &none, NULL);
        close_range(STDERR_FILENO + 1, ~0U, CLOSE_RANGE_CLOEXEC);
        execl(program.text, program.text, "--config", command->settings.path, "serve", "--wait",
              (char *)NULL);
        cli_note("cannot run %s: %s", program.text, cvc_errno_text());
    }
    _exit(cli_exit_status(CVC_E_TOKEN));
}
