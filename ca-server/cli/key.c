/* The `key` commands. */
#include "cli/commands.h"
#include "cli/output.h"

#include "core/retire.h"

static json_t *key_row(const ca_key_life *life)
{
    return json_pack("{s:s, s:s, s:s, s:s, s:o, s:o, s:o, s:o}", "authority",
                     life->branch->authority->row.name, "cvca", life->branch->row.cvca, "chr",
                     life->key->chr, "state", ca_key_state_name(life->state), "effective",
                     cli_json_date(life->effective), "expiry", cli_json_date(life->expiry),
                     "kept_until", cli_json_date(life->kept_until), "token_id",
                     cli_json_hex(life->key->token_id));
}

static cvc_result list_keys(cli *c)
{
    ca_key_lives lives;
    CLI_ROWS(rows);
    CVC_TRY(ca_key_lives_list(&c->session, c->operands.count > 0 ? c->operands.items[0] : NULL,
                              &lives));
    for (size_t i = 0; i < lives.count; i++)
        json_array_append_new(rows, key_row(&lives.items[i]));
    cli_print_table(c, rows, "authority cvca chr state effective expiry kept_until",
                    "There is no key yet.");
    return CVC_OK;
}

const cli_command cli_key_list_command = {
    "key list",
    "[AUTHORITY]",
    "List the keys of authorities, and whether they are still needed",
    CLI_NEEDS_SESSION,
    list_keys,
    NULL};

static cvc_result destroy_key(cli *c)
{
    CVC_TRY(ca_retire_key(&c->session, c->operands.items[0]));
    cli_print_done(c, "The key %s is no longer in the token", c->operands.items[0]);
    return CVC_OK;
}

const cli_command cli_key_destroy_command = {
    "key destroy",     "CHR",       "Destroy a key that is no longer needed, in the token",
    CLI_NEEDS_SESSION, destroy_key, NULL};
