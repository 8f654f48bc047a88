/* What a process does about a token that hangs. */
#ifndef CLI_RESTART_H
#define CLI_RESTART_H

#include "cli/cli.h"

/* Ends the process from any thread, with the reason: a command exits, and a server starts anew in
 * the same process, unless it was told to stop. */
_Noreturn void cli_give_up(void);

/* Call it before any thread starts. `c` has to last as long as the process. */
void cli_restart_prepare(const cli *c, bool is_server);

#endif
