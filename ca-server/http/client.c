#include "http/client.h"

#include <pthread.h>
#include <stdatomic.h>
#include <string.h>
#include <strings.h>

#include <curl/curl.h>

#include "http/tls.h"
#include "support/x509.h"

CVC_DEFINE_OWNED(CURL, curl_easy_cleanup)
CVC_DEFINE_OWNED(CURLU, curl_url_cleanup)

static const long connect_seconds = 15;
static const long silence_seconds = 180; /* a long list is written before its first byte is sent */
static const long brief_seconds = 10;
static const long call_seconds = 300;
static const long download_seconds = 6L * 3600;
static const size_t max_reply = 64U << 20;
static const size_t max_download = (size_t)16 << 30;

static atomic_bool aborted;

void http_abort_calls(void)
{
    atomic_store(&aborted, true);
}

static int on_progress(void *argument, curl_off_t a, curl_off_t b, curl_off_t c, curl_off_t d)
{
    (void)argument, (void)a, (void)b, (void)c, (void)d;
    return atomic_load(&aborted);
}

static size_t on_body(const char *data, size_t one, size_t len, void *argument)
{
    (void)one;
    const http_call *call = argument;
    const cvc_bytes bytes = {(const uint8_t *)data, len};
    if (call->download)
        return cvc_spool_size(call->download) < max_download &&
                       cvc_spool_append(call->download, bytes) == CVC_OK
                   ? len
                   : 0;
    cvc_buf_append(call->reply, bytes);
    return call->reply->len <= max_reply && !call->reply->failed ? len : 0;
}

static CURLcode set_blob(CURL *curl, CURLoption option, cvc_bytes pem)
{
    struct curl_blob blob = {.len = pem.len, .flags = CURL_BLOB_NOCOPY};
    memcpy(&blob.data, &pem.data, sizeof blob.data);
    return pem.len > 0 ? curl_easy_setopt(curl, option, &blob) : CURLE_OK;
}

static bool configure(CURL *curl, const http_call *call, struct curl_slist *headers, char *error)
{
    return !curl_easy_setopt(curl, CURLOPT_URL, call->url) &&
           !curl_easy_setopt(curl, CURLOPT_ERRORBUFFER, error) &&
           !curl_easy_setopt(curl, CURLOPT_PROTOCOLS_STR,
                             call->ca.len > 0 ? "https" : "https,http") &&
           !curl_easy_setopt(curl, CURLOPT_SSLVERSION, (long)CURL_SSLVERSION_TLSv1_2) &&
           !curl_easy_setopt(curl, CURLOPT_NOSIGNAL, 1L) &&
           !curl_easy_setopt(curl, CURLOPT_SSL_EC_CURVES, HTTP_TLS_GROUPS) &&
           (call->ca.len == 0 || !curl_easy_setopt(curl, CURLOPT_CAPATH, NULL)) &&
           !set_blob(curl, CURLOPT_CAINFO_BLOB, call->ca) &&
           !set_blob(curl, CURLOPT_SSLCERT_BLOB, call->certificate) &&
           !set_blob(curl, CURLOPT_SSLKEY_BLOB, call->key) &&
           !curl_easy_setopt(curl, CURLOPT_CONNECTTIMEOUT, connect_seconds) &&
           !curl_easy_setopt(curl, CURLOPT_TIMEOUT,
                             call->download ? download_seconds
                             : call->brief  ? brief_seconds
                                            : call_seconds) &&
           !curl_easy_setopt(curl, CURLOPT_LOW_SPEED_LIMIT, 1L) &&
           !curl_easy_setopt(curl, CURLOPT_LOW_SPEED_TIME, silence_seconds) &&
           !curl_easy_setopt(curl, CURLOPT_NOPROGRESS, 0L) &&
           !curl_easy_setopt(curl, CURLOPT_XFERINFOFUNCTION, on_progress) &&
           !curl_easy_setopt(curl, CURLOPT_WRITEFUNCTION, on_body) &&
           !curl_easy_setopt(curl, CURLOPT_WRITEDATA, call) &&
           !curl_easy_setopt(curl, CURLOPT_HTTPHEADER, headers) &&
           (call->body.len == 0 ||
            (!curl_easy_setopt(curl, CURLOPT_POSTFIELDSIZE, (long)call->body.len) &&
             !curl_easy_setopt(curl, CURLOPT_POSTFIELDS, call->body.data)));
}

typedef struct {
    const http_call *call;
    cvc_buf refusal;
} judge;

static int on_certificate(X509_STORE_CTX *store, void *argument)
{
    judge *j = argument;
    CVC_BUF(der);
    if (cvc_x509_write(X509_STORE_CTX_get0_cert(store), &der) == CVC_OK &&
        j->call->check(j->call->context, cvc_buf_bytes(&der)) == CVC_OK)
        return 1;
    cvc_buf_printf(&j->refusal, "%s", cvc_reason());
    X509_STORE_CTX_set_error(store, X509_V_ERR_APPLICATION_VERIFICATION);
    return 0;
}

static CURLcode install_judge(CURL *curl, void *tls, void *argument)
{
    (void)curl;
    SSL_CTX_set_cert_verify_callback(tls, on_certificate, argument);
    return CURLE_OK;
}

static void initialise(void)
{
    curl_global_init(CURL_GLOBAL_DEFAULT);
}

cvc_result http_perform(const http_call *call, long *status)
{
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, initialise);
    CVC_OWNED(CURL) curl = curl_easy_init();
    struct curl_slist *headers = curl_slist_append(NULL, "Expect:");
    bool listed = headers != NULL;
    for (const char *const *header = call->headers; listed && header && *header; header++)
        listed = curl_slist_append(headers, *header) != NULL;

    char error[CURL_ERROR_SIZE] = "";
    judge j = {.call = call};
    CURLcode code = curl && listed && configure(curl, call, headers, error) &&
                            (!call->check ||
                             (!curl_easy_setopt(curl, CURLOPT_SSL_CTX_FUNCTION, install_judge) &&
                              !curl_easy_setopt(curl, CURLOPT_SSL_CTX_DATA, &j)))
                        ? curl_easy_perform(curl)
                        : CURLE_FAILED_INIT;
    if (code == CURLE_OK)
        code = curl_easy_getinfo(curl, CURLINFO_RESPONSE_CODE, status);
    if (curl)
        curl_easy_reset(curl);
    curl_slist_free_all(headers);
    if (j.refusal.len > 0)
        snprintf(error, sizeof error, "%s", cvc_buf_text(&j.refusal));
    cvc_buf_free(&j.refusal);
    if (code == CURLE_WRITE_ERROR)
        return CVC_FAIL(CVC_E_NETWORK, "%s: the reply is too long, or there is no room for it",
                        call->url);
    return code == CURLE_OK ? CVC_OK
                            : CVC_FAIL(CVC_E_NETWORK, "%s: %s", call->url,
                                       error[0] ? error : curl_easy_strerror(code));
}

bool http_same_origin(const char *url, const char *other)
{
    static const CURLUPart parts[] = {CURLUPART_SCHEME, CURLUPART_HOST, CURLUPART_PORT};
    CVC_OWNED(CURLU) a = curl_url();
    CVC_OWNED(CURLU) b = curl_url();
    bool same = a && b && !curl_url_set(a, CURLUPART_URL, url, 0) &&
                !curl_url_set(b, CURLUPART_URL, other, 0);
    for (size_t i = 0; same && i < CVC_COUNT(parts); i++) {
        char *ours = NULL;
        char *theirs = NULL;
        same = !curl_url_get(a, parts[i], &ours, CURLU_DEFAULT_PORT) &&
               !curl_url_get(b, parts[i], &theirs, CURLU_DEFAULT_PORT) &&
               strcasecmp(ours, theirs) == 0;
        curl_free(ours);
        curl_free(theirs);
    }
    return same;
}
