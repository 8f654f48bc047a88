#include <string.h>

#include "core/peer.h"

void ca_peer_address(const db_peer *peer, const char *service, cvc_buf *url)
{
    const size_t len = strlen(peer->url);
    const bool beside = len > 3 && strcmp(peer->url + len - 3, "/ta") == 0;
    cvc_buf_printf(url, "%.*s%s", (int)(beside ? len - 2 : len), peer->url, beside ? service : "");
}
