/* The configuration file. cvpki.conf.example explains each key. */
#ifndef CONFIG_CONFIG_H
#define CONFIG_CONFIG_H

#include <cvc/bytes.h>

/* Paths are absolute. A key that has no default and was not given is NULL. */
typedef struct {
    char *path; /* of the file itself */
    struct {
        char *embedded;
        char *programs;
        char *connection;
    } database;
    struct {
        char *module;
        char *label;
        char *pin_file;
        char *softhsm;
        int64_t timeout_seconds;
    } token;
    struct {
        char *address;
        int64_t port;
        int64_t workers;
        int64_t max_body;
        int64_t max_connections;
        int64_t request_seconds;
        int64_t max_rate;
    } server;
    struct {
        int64_t list_workers;
        int64_t list_arithmetic; /* a cvc_batch_path */
        int64_t list_poll_seconds;
        int64_t list_max_age;
        int64_t list_max_lag;
        int64_t check_seconds;
        int64_t lead_days;
        int64_t max_clock_jump;
        int64_t backup_days;
        char *webhook;
    } schedule;
    struct {
        char *address;
        int64_t port; /* 0 for no listener */
        char *certificate;
        char *key;
        char *client_certificate;
        char *client_key;
    } spoc;
    struct {
        char *address;
        int64_t port; /* 0 for no listener */
    } console, metrics;

    struct {
        char *certificate;
        char *key;
        char *ca_certificate;
        char *ca_key;
    } tls;
} config;

#define CONFIG(name) __attribute__((cleanup(config_free))) config name = {0}

/* An error names the file and the line. */
CVC_CHECKED cvc_result config_load(const char *path, config *settings);
void config_free(config *settings);

typedef struct {
    const char *section;
    const char *key;
    const char *value; /* NULL leaves the key commented out */
} config_choice;

/* Appends the annotated example with these values in it. */
CVC_CHECKED cvc_result config_render(const config_choice *choices, size_t count, cvc_buf *out);

#endif
