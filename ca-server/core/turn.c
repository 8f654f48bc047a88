#include "core/turn.h"

#include <poll.h>

#include "db/renewal.h"

enum {
    PAUSE_MILLISECONDS = 50,
    PATIENCE_MILLISECONDS = 20000,
};

cvc_result ca_turn_take(ca_session *session, const char *authority, ca_turn *turn)
{
    for (int waited = 0; waited < PATIENCE_MILLISECONDS; waited += PAUSE_MILLISECONDS) {
        bool taken = false;
        CVC_TRY(db_turn_try(session->db, authority, &taken));
        if (taken) {
            *turn = (ca_turn){session->db, authority};
            break;
        }
        poll(NULL, 0, PAUSE_MILLISECONDS);
    }
    return CVC_OK;
}

/* If the turn cannot be given back, the end of the connection frees it. */
void ca_turn_end(ca_turn *turn)
{
    if (turn->db && db_turn_give_back(turn->db, turn->authority) != CVC_OK)
        db_spoil(turn->db);
}
