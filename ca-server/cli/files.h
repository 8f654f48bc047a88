/* The files that commands take and write. A path of "-" is standard input. */
#ifndef CLI_FILES_H
#define CLI_FILES_H

#include <cvc/cert.h>
#include <cvc/input.h>

#include "cli/output.h"
#include "support/file.h"
#include "support/x509.h"

/* Room for a description with a long PDF, in hex. */
#define CLI_MAX_FILE (64 << 20)

const char *cli_file_name(const char *path); /* for a message */

/* Appends the file's objects, however they were encoded. */
CVC_CHECKED cvc_result cli_read_objects(const char *path, cvc_buf *objects);

/* The same, and fails unless each is of this kind. With `only_one`, there may not be several. */
CVC_CHECKED cvc_result cli_read_kind(const char *path, cvc_kind kind, bool only_one,
                                     cvc_buf *objects);

/* The lowest certificate in a file that may hold its whole chain. `storage` backs it. */
CVC_CHECKED cvc_result cli_read_last_cert(const char *path, cvc_buf *storage, cvc_cert *cert);

/* Appends the X.509 certificate of an end entity: the first that is no CA's in a bundle. */
CVC_CHECKED cvc_result cli_read_x509(const char *path, cvc_buf *der);
CVC_CHECKED cvc_result cli_read_private_key(const char *path, EVP_PKEY **key);

typedef struct {
    const char *path;
    cvc_bytes encoded; /* empty for a binary CMS file, which may not fit in memory */
    cvc_kind kind;
    bool named; /* on the command line, rather than found in a folder */
} cli_object;

typedef cvc_result (*cli_visitor)(cli *c, const cli_object *object, void *context);

/* Visits every object in these files and folders. A failure is printed with its file and does not
 * stop the rest; the first is returned. In a folder, whatever is no CV object is passed over. */
CVC_CHECKED cvc_result cli_visit(cli *c, cli_words paths, cli_visitor visit, void *context);

/* Collects certificates. Other kinds are passed over in a folder, and refused if they are named. */
CVC_CHECKED cvc_result cli_collect(cli *c, const cli_object *object, void *certs);
CVC_CHECKED cvc_result cli_wrong_kind(const cli_object *object, const char *needed);

/* Visits with cli_collect(), and fails if paths were given and hold no certificate. */
CVC_CHECKED cvc_result cli_read_certs(cli *c, cli_words paths, cvc_certs *certs);

/* Writes each certificate into the directory as CAR_CHR.cvcert, and adds its path to `paths`. */
CVC_CHECKED cvc_result cli_write_certs(const char *directory, const cvc_certs *certs,
                                       json_t *paths);

/* Writes the certificates to the directory of -o, and lists them. */
CVC_CHECKED cvc_result cli_export_certs(const cli *c, const cvc_certs *certs);

/* Fails if -o would destroy a private key, or a file that another argument names. */
CVC_CHECKED cvc_result cli_protect_inputs(const cli *c);

/* Appends the objects of every file that the option names, which have to be of this kind. */
CVC_CHECKED cvc_result cli_read_all(const cli *c, const char *option, cvc_kind kind,
                                    cvc_buf *objects);

/* The file of -o is opened before the work and finished after it. Without -o, neither does
 * anything. */
CVC_CHECKED cvc_result cli_output_open(const cli *c, cvc_file *file);
CVC_CHECKED cvc_result cli_output_finish(cvc_file *file, cvc_bytes contents);

#endif
