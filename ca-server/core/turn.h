/* Commands and nodes take turns to renew an authority, so that none of them sees the half-made key
 * of another. This is for their comfort only, since ca_key_record() refuses the loser of a race. So
 * one whose predecessor hangs in a token or at a peer goes ahead after a while. */
#ifndef CORE_TURN_H
#define CORE_TURN_H

#include "core/ca.h"

typedef struct {
    db *db; /* NULL unless the turn is held */
    const char *authority;
} ca_turn;

/* Outside any transaction. A session may take a turn that it holds. */
CVC_CHECKED cvc_result ca_turn_take(ca_session *session, const char *authority, ca_turn *turn);

void ca_turn_end(ca_turn *turn);
#define CA_TURN(name) __attribute__((cleanup(ca_turn_end))) ca_turn name = {0}

#endif
