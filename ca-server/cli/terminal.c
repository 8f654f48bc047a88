/* `terminal request`: the applicant's side, with its key in a file. */
#include "cli/commands.h"
#include "cli/describe.h"
#include "cli/files.h"

#include <string.h>

#include <openssl/pem.h>

#include "support/file.h"

static bool is_superseded(const cvc_certs *chain, const cvc_body *body)
{
    for (const cvc_cert *other = chain->items; other < chain->items + chain->count; other++) {
        if (other->body.chat.role != CVC_ROLE_TERMINAL &&
            cvc_ref_equal(&other->body.car, &body->chr) && !cvc_body_self_issued(&other->body))
            return true;
    }
    return false;
}

static bool is_newer(const cvc_body *body, const cvc_body *other)
{
    return body->effective != other->effective ? body->effective > other->effective
                                               : strcmp(body->chr.text, other->chr.text) > 0;
}

/* The issuer is the newest DV in the chain, or else the newest key of the CVCA. */
static cvc_result find_issuer(const cli *c, const cvc_certs *chain, cvc_ref *car, cvc_key *model)
{
    const char *named = cli_value(c, "--car");
    bool has_dv = false;
    for (size_t i = 0; i < chain->count; i++)
        has_dv = has_dv || cvc_role_is_dv(chain->items[i].body.chat.role);
    const cvc_cert *best = NULL;
    for (const cvc_cert *cert = chain->items; cert < chain->items + chain->count; cert++) {
        const cvc_body *body = &cert->body;
        const bool fits = named    ? strcmp(named, body->chr.text) == 0
                          : has_dv ? cvc_role_is_dv(body->chat.role)
                                   : !is_superseded(chain, body);
        if (!fits || body->chat.role == CVC_ROLE_TERMINAL)
            continue;
        if (best &&
            strcmp(cvc_ref_holder(&body->chr).text, cvc_ref_holder(&best->body.chr).text) != 0)
            return CVC_FAIL(CVC_E_USAGE, "the chain holds both %s and %s; choose one with --car",
                            best->body.chr.text, body->chr.text);
        if (!best || is_newer(body, &best->body))
            best = cert;
    }
    if (!best)
        return CVC_FAIL(CVC_E_NOT_FOUND, "the chain has no DV or CVCA%s%s", named ? " named " : "",
                        named ? named : "");
    *car = best->body.chr;
    *model = cvc_certs_resolve_key(chain, best);
    CVC_TRY_ABOUT(car->text, cvc_key_check(model));
    return CVC_OK;
}

static cvc_result choose_chr(const cli *c, const cvc_cert *current, const cvc_ref *car,
                             cvc_ref *chr)
{
    const char *holder = c->operands.items[0];
    if (current && strcmp(cvc_ref_holder(&current->body.chr).text, holder) != 0)
        return CVC_FAIL(CVC_E_INVALID, "%s is not a certificate of %s", current->body.chr.text,
                        holder);
    if (cli_value(c, "--sequence"))
        return cvc_ref_join(holder, cli_value(c, "--sequence"), chr);

    /* Where the issuer's number names a country, so does ours. */
    const char *last = cvc_ref_sequence(current ? &current->body.chr : car);
    const cvc_sequence_style style = cvc_sequence_style_of(last);
    const bool country =
        style == CVC_SEQUENCE_COUNTRY || style == CVC_SEQUENCE_COUNTRY_ALPHANUMERIC;
    cvc_sequence next =
        cvc_sequence_first(country ? CVC_SEQUENCE_COUNTRY : CVC_SEQUENCE_NUMERIC, last);
    bool wrapped = false;
    if (current)
        CVC_TRY(cvc_sequence_next(style, last, &next, &wrapped));
    if (wrapped)
        cli_note("cvpki: warning: the sequence wraps from %s to %s", last, next.text);
    return cvc_ref_join(holder, next.text, chr);
}

static cvc_result authenticate(const cli *c, const cvc_cert *current, cvc_bytes plain, cvc_buf *out)
{
    const char *path = cli_value(c, "--renew-key");
    CVC_OWNED(EVP_PKEY) key = NULL;
    CVC_BUF(public_key);
    cvc_signer signer;
    cvc_digest certified;
    cvc_digest given;
    CVC_TRY(cvc_key_fingerprint(&current->body.key, &certified));
    CVC_TRY(cli_read_private_key(path, &key));
    CVC_TRY_ABOUT(path, cvc_pkey_signer(key, current->body.key.algorithm, &public_key, &signer));
    CVC_TRY(cvc_key_fingerprint(&signer.key, &given));
    if (!cvc_bytes_equal(cvc_digest_bytes(&certified), cvc_digest_bytes(&given)))
        return CVC_FAIL(CVC_E_INVALID, "%s is not the key of %s", path, current->body.chr.text);
    return cvc_request_authenticate(plain, &current->body.chr, &signer, out);
}

static cvc_result save(const cli *c, const EVP_PKEY *key, cvc_bytes request)
{
    CVC_OWNED(BIO) text = BIO_new(BIO_s_secmem());
    if (!text || !PEM_write_bio_PrivateKey(text, key, NULL, NULL, 0, NULL, NULL))
        return CVC_OPENSSL_FAIL(CVC_E_INTERNAL, "cannot write the key");
    CVC_BUF(pem);
    CVC_FILE(request_file);
    CVC_TRY(cvc_buf_bio(&pem, text));
    CVC_TRY(cvc_file_open(&request_file, cli_value(c, "-o"), CVC_FILE_PUBLIC));
    CVC_TRY(cvc_file_write(cli_value(c, "--key"), CVC_FILE_SECRET, cvc_buf_bytes(&pem)));
    CVC_TRY(cli_protect_inputs(c));
    CVC_TRY(cvc_file_append(&request_file, request));
    return cvc_file_commit(&request_file);
}

static cvc_result make_request(cli *c)
{
    const bool successive = cli_value(c, "--renew") != NULL;
    if (successive != (cli_value(c, "--renew-key") != NULL))
        return CVC_FAIL(CVC_E_USAGE, "--renew and --renew-key go together");
    if (strcmp(cli_value(c, "--key"), cli_value(c, "-o")) == 0)
        return CVC_FAIL(CVC_E_USAGE, "--key and -o name the same file");
    CVC_CERTS(chain);
    CVC_BUF(stored);
    cvc_cert current;
    CVC_TRY(cli_read_certs(c, cli_values(c, "--chain"), &chain));
    if (successive)
        CVC_TRY(cli_read_last_cert(cli_value(c, "--renew"), &stored, &current));
    cvc_ref car;
    cvc_ref chr;
    cvc_key model;
    CVC_TRY(find_issuer(c, &chain, &car, &model));
    CVC_TRY(choose_chr(c, successive ? &current : NULL, &car, &chr));

    CVC_OWNED(EVP_PKEY) key = NULL;
    CVC_BUF(public_key);
    CVC_BUF(plain);
    CVC_BUF(authenticated);
    cvc_signer signer;
    CVC_TRY(cvc_pkey_generate(&model, &key));
    CVC_TRY(cvc_pkey_signer(key, model.algorithm, &public_key, &signer));
    CVC_TRY(cvc_request_write(&car, &chr, &signer, &plain));
    if (successive)
        CVC_TRY(authenticate(c, &current, cvc_buf_bytes(&plain), &authenticated));
    cvc_request request;
    CVC_TRY(cvc_request_parse(cvc_buf_bytes(successive ? &authenticated : &plain), &request));
    CVC_TRY(save(c, key, request.encoded));

    CLI_REPORT(report, c);
    cli_heading(&report, "Wrote the request %s and its key %s", cli_value(c, "-o"),
                cli_value(c, "--key"));
    cli_describe_request(&report, &request);
    if (strcmp(cli_value(c, "--key"), "-") != 0)
        cli_print_beside(c, &report);
    return CVC_OK;
}

const cli_command cli_terminal_request_command = {
    "terminal request",
    "HOLDER",
    "Make a terminal's key and its initial or successive request",
    CLI_NEEDS_NOTHING,
    make_request,
    CLI_OPTIONS(
        {"--chain", "PATH", CLI_REQUIRED | CLI_REPEATED,
         "The issuer's chain, as from `cvpki chain`"},
        {"--key", "FILE", CLI_REQUIRED, "Where to write the new private key (PKCS#8 in PEM)"},
        {"-o", "FILE", CLI_REQUIRED, "Where to write the request"},
        {"--renew", "FILE", 0, "The current certificate, for a successive request"},
        {"--renew-key", "FILE", 0, "Its private key, for the outer signature"},
        {"--sequence", "NUMBER", 0, "By default the first, or the one after the current"},
        {"--car", "CHR", 0, "The issuing key; by default the newest DV in the chain"}),
};
