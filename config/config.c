#include "config/config.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include <ini.h>

#include <cvc/group.h>

#include "support/file.h"
#include "support/text.h"

typedef enum {
    TEXT,
    PATH,
    NUMBER,
    BATCH_PATH,
} value_kind;

/* NOLINTNEXTLINE(bugprone-macro-parentheses): a member designator takes none */
#define KEY(section, name) #section, #name, offsetof(config, section.name)

static const struct key {
    const char *section;
    const char *name;
    size_t offset;
    value_kind kind;
    const char *fallback;
    int64_t least, most;
} keys[] = {
    {KEY(database, embedded), PATH, NULL, 0, 0},
    {KEY(database, programs), PATH, NULL, 0, 0},
    {KEY(database, connection), TEXT, NULL, 0, 0},
    {KEY(token, module), PATH, "/usr/lib/softhsm/libsofthsm2.so", 0, 0},
    {KEY(token, label), TEXT, "cvpki", 0, 0},
    {KEY(token, pin_file), PATH, NULL, 0, 0},
    {KEY(token, softhsm), PATH, NULL, 0, 0},
    {KEY(token, timeout_seconds), NUMBER, "60", 1, 86400},
    {KEY(server, address), TEXT, "127.0.0.1", 0, 0},
    {KEY(server, port), NUMBER, "8443", 1, 65535},
    {KEY(server, workers), NUMBER, "8", 1, 64},
    {KEY(server, max_body), NUMBER, "1048576", 4096, 1 << 28},
    {KEY(server, max_connections), NUMBER, "1000", 1, 100000},
    {KEY(server, request_seconds), NUMBER, "30", 1, 3600},
    {KEY(server, max_rate), NUMBER, "200", 0, 100000},
    {KEY(schedule, list_workers), NUMBER, "1", 0, 64},
    {KEY(schedule, list_arithmetic), BATCH_PATH, "ifma", 0, 0},
    {KEY(schedule, list_poll_seconds), NUMBER, "600", 1, 86400},
    {KEY(schedule, list_max_age), NUMBER, "86400", 1, INT32_MAX},
    {KEY(schedule, list_max_lag), NUMBER, "900", 0, INT32_MAX},
    {KEY(schedule, webhook), TEXT, NULL, 0, 0},
    {KEY(schedule, check_seconds), NUMBER, "3600", 1, 86400},
    {KEY(schedule, lead_days), NUMBER, "30", 0, 3650},
    {KEY(schedule, max_clock_jump), NUMBER, "3600", 0, INT32_MAX},
    {KEY(schedule, backup_days), NUMBER, "90", 0, 3650},
    {KEY(console, address), TEXT, "127.0.0.1", 0, 0},
    {KEY(console, port), NUMBER, "0", 0, 65535},
    {KEY(metrics, address), TEXT, "127.0.0.1", 0, 0},
    {KEY(metrics, port), NUMBER, "0", 0, 65535},
    {KEY(spoc, address), TEXT, "127.0.0.1", 0, 0},
    {KEY(spoc, port), NUMBER, "0", 0, 65535},
    {KEY(spoc, certificate), PATH, "spoc/server.pem", 0, 0},
    {KEY(spoc, key), PATH, "spoc/server.key", 0, 0},
    {KEY(spoc, client_certificate), PATH, "spoc/client.pem", 0, 0},
    {KEY(spoc, client_key), PATH, "spoc/client.key", 0, 0},

    {KEY(tls, certificate), PATH, "tls/server.pem", 0, 0},
    {KEY(tls, key), PATH, "tls/server.key", 0, 0},
    {KEY(tls, ca_certificate), PATH, "tls/ca.pem", 0, 0},
    {KEY(tls, ca_key), PATH, "tls/ca.key", 0, 0},
};

enum {
    MAX_FILE = 1 << 20,
    MAX_LINE = 8192,
};

typedef struct {
    config *settings;
    cvc_bytes rest;
    int line;
    int given_on[CVC_COUNT(keys)];
    cvc_result result;
} loader;

static void *member(config *settings, const struct key *key)
{
    return (char *)settings + key->offset;
}

static cvc_result assign(config *settings, const struct key *key, const char *value)
{
    if (!value[0])
        return CVC_FAIL(CVC_E_CONFIG, "it has no value");
    if (key->kind == NUMBER)
        return cvc_number_parse(value, key->least, key->most, member(settings, key));
    if (key->kind == BATCH_PATH) {
        cvc_batch_path path = CVC_BATCH_OPENSSL;
        CVC_TRY(cvc_batch_path_parse(value, &path));
        *(int64_t *)member(settings, key) = path;
        return CVC_OK;
    }
    char **text = member(settings, key);
    *text =
        strdup(key->kind == PATH ? cvc_path_join(cvc_path_parent(settings->path).text, value).text
                                 : value);
    return *text ? CVC_OK : CVC_OUT_OF_MEMORY();
}

static cvc_result unknown_key(const char *section, const char *name)
{
    CVC_BUF(known);
    for (const struct key *key = keys; key < keys + CVC_COUNT(keys); key++) {
        if (strcmp(key->section, section) == 0)
            cvc_buf_list(&known, key->name);
    }
    if (!section[0])
        return CVC_FAIL(CVC_E_CONFIG, "the key \"%s\" stands before any [section]", name);
    if (known.len == 0)
        return CVC_FAIL(CVC_E_CONFIG, "the key \"%s\" is in the unknown section [%s]", name,
                        section);
    return CVC_FAIL(CVC_E_CONFIG, "unknown key \"%s\" in [%s], which has %s", name, section,
                    cvc_buf_text(&known));
}

static cvc_result take(loader *l, const char *section, const char *name, const char *value)
{
    for (size_t i = 0; i < CVC_COUNT(keys); i++) {
        if (strcmp(keys[i].section, section) != 0 || strcmp(keys[i].name, name) != 0)
            continue;
        if (l->given_on[i])
            return CVC_FAIL(CVC_E_CONFIG, "%s is given on line %d already", name, l->given_on[i]);
        l->given_on[i] = l->line;
        CVC_TRY_ABOUT(name, assign(l->settings, &keys[i], value));
        return CVC_OK;
    }
    return unknown_key(section, name);
}

static int on_pair(void *context, const char *section, const char *name, const char *value)
{
    loader *l = context;
    l->result = take(l, section, name, value);
    return l->result == CVC_OK;
}

static char *next_line(char *out, int size, void *context)
{
    loader *l = context;
    cvc_bytes line;
    if (!cvc_text_next_line(&l->rest, &line))
        return NULL;
    l->line++;
    if (line.len + 2 > (size_t)size || memchr(line.data, 0, line.len)) {
        l->result = CVC_FAIL(CVC_E_CONFIG, "the line is too long or is not text");
        return NULL;
    }
    snprintf(out, (size_t)size, "%.*s\n", (int)line.len, (const char *)line.data);
    return out;
}

static cvc_result parse(const char *path, cvc_bytes text, config *settings)
{
    static char comment_starts[] = ";#";
    ini_max_line = MAX_LINE;
    ini_allow_multiline = false;
    ini_stop_on_first_error = true;
    ini_inline_comment_prefixes = comment_starts;

    loader l = {.settings = settings, .rest = text};
    if (ini_parse_stream(next_line, &l, on_pair, &l) != 0 && l.result == CVC_OK)
        l.result = CVC_FAIL(CVC_E_CONFIG, "expected [section] or key = value");
    if (l.result != CVC_OK)
        return CVC_FAIL(CVC_E_CONFIG, "%s:%d: %s", path, l.line, cvc_reason());
    for (size_t i = 0; i < CVC_COUNT(keys); i++) {
        if (!l.given_on[i] && keys[i].fallback)
            CVC_TRY(assign(settings, &keys[i], keys[i].fallback));
    }
    if (!settings->database.embedded == !settings->database.connection)
        return CVC_FAIL(CVC_E_CONFIG, "%s: [database] needs either `embedded` or `connection`",
                        path);
    return CVC_OK;
}

cvc_result config_load(const char *path, config *settings)
{
    *settings = (config){.path = realpath(path, NULL)};
    if (!settings->path)
        return CVC_FAIL(CVC_E_CONFIG, "cannot read %s: %s", path, cvc_errno_text());
    CVC_BUF(file);
    CVC_BUF(text);
    CVC_TRY(cvc_file_read(path, MAX_FILE, &file));
    CVC_TRY_ABOUT(path, cvc_text_decode(cvc_buf_bytes(&file), &text));
    return parse(path, cvc_buf_bytes(&text), settings);
}

void config_free(config *settings)
{
    for (const struct key *key = keys; key < keys + CVC_COUNT(keys); key++) {
        if (key->kind == TEXT || key->kind == PATH)
            free(*(char **)member(settings, key));
    }
    free(settings->path);
    *settings = (config){0};
}
