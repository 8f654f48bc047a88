/* The options that say how an authority numbers its keys. */
#ifndef CLI_NUMBERING_H
#define CLI_NUMBERING_H

#include "cli/cli.h"
#include "core/key.h"

#define CLI_NUMBERING_OPTIONS                                                                \
    {"--sequence", "STYLE", 0, "numeric, alphanumeric, country or country-alphanumeric"},    \
    {                                                                                        \
        "--first-sequence", "NUMBER", 0, "The first sequence number, such as 00001 or UT001" \
    }

static inline ca_numbering cli_numbering(const cli *c)
{
    return (ca_numbering){cli_value(c, "--sequence"), cli_value(c, "--first-sequence")};
}

#endif
