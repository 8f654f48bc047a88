/* SQL about holders that several files of db/ share. */
#ifndef DB_HOLDER_QUERY_H
#define DB_HOLDER_QUERY_H

/* Whether the holder `h` is a DV of a suspended state. */
#define DB_STATE_SUSPENDED \
    "(h.role <> 'terminal' AND left(h.name, 2) IN (SELECT country FROM state WHERE suspended))"

#endif
