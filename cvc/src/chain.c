/* The search runs down from the trusted certificates, since that is the way in which domain
 * parameters are inherited. */
#include <cvc/chain.h>

#include <stdlib.h>

#include "internal.h"

typedef struct node {
    cvc_cert cert; /* once reached, with its inherited domain parameters */
    bool trusted;
    bool wanted; /* by name, it could lie above the target */
    bool reached;
    size_t depth;
    const struct node *parent;
} node;

typedef struct {
    node *nodes;
    size_t count;
    node *target;
} graph;

static void graph_free(graph *g)
{
    free(g->nodes);
}

static node *add_node(graph *g, const cvc_cert *cert)
{
    for (size_t i = 0; i < g->count; i++) {
        if (cvc_bytes_equal(g->nodes[i].cert.encoded, cert->encoded))
            return &g->nodes[i];
    }
    g->nodes[g->count] = (node){.cert = *cert};
    return &g->nodes[g->count++];
}

static bool names_as_issuer(const node *subject, const node *issuer)
{
    return subject != issuer && cvc_ref_equal(&subject->cert.body.car, &issuer->cert.body.chr);
}

static void mark_wanted(graph *g)
{
    g->target->wanted = true;
    for (bool grew = true; grew;) {
        grew = false;
        for (node *issuer = g->nodes; issuer < g->nodes + g->count; issuer++) {
            for (const node *n = g->nodes; n < g->nodes + g->count && !issuer->wanted; n++) {
                if (n->wanted && names_as_issuer(n, issuer))
                    issuer->wanted = grew = true;
            }
        }
    }
}

static cvc_result check_dates(const cvc_body *body, cvc_date date)
{
    if (date == CVC_ANY_DATE)
        return CVC_OK;
    if (date > body->expiry)
        return CVC_FAIL(CVC_E_EXPIRED, "%s expired on %s, before %s", body->chr.text,
                        cvc_date_format(body->expiry).text, cvc_date_format(date).text);
    if (date < body->effective)
        return CVC_FAIL(CVC_E_NOT_YET_VALID, "%s takes effect on %s, after %s", body->chr.text,
                        cvc_date_format(body->effective).text, cvc_date_format(date).text);
    return CVC_OK;
}

static cvc_result check_anchor(const node *anchor, cvc_key *key)
{
    const cvc_body *body = &anchor->cert.body;
    if (cvc_body_self_issued(body)) {
        *key = body->key;
        return cvc_cert_verify(&anchor->cert, key);
    }
    *key = cvc_key_guess_domain(&body->key);
    CVC_TRY_ABOUT(body->chr.text, cvc_key_check(key));
    return CVC_OK;
}

static cvc_result check_step(const node *issuer, const node *subject, cvc_date date, cvc_key *key)
{
    const cvc_body *above = &issuer->cert.body;
    const cvc_body *body = &subject->cert.body;
    CVC_TRY(cvc_cert_verify(&subject->cert, &above->key));
    if (!cvc_role_may_certify(above->chat.role, body->chat.role))
        return CVC_FAIL(CVC_E_CHAIN,
                        "%s has the role %s, which its issuer %s, a %s, cannot grant (2.6)",
                        body->chr.text, cvc_role_name(body->chat.role), above->chr.text,
                        cvc_role_name(above->chat.role));
    *key = cvc_key_inherit(&body->key, &above->key);
    CVC_TRY_ABOUT(body->chr.text, cvc_key_check(key));
    return body->chat.role == CVC_ROLE_CVCA ? CVC_OK : check_dates(above, date);
}

static void reach(node *n, const node *parent, const cvc_key *key)
{
    n->reached = true;
    n->parent = parent;
    n->depth = parent ? parent->depth + 1 : 0;
    n->cert.body.key = *key;
}

/* Breadth first. Returns whether it reached a certificate below those at `depth`. */
static bool descend(graph *g, size_t depth, cvc_date date)
{
    bool grew = false;
    for (const node *issuer = g->nodes; issuer < g->nodes + g->count; issuer++) {
        if (!issuer->reached || issuer->depth != depth)
            continue;
        for (node *n = g->nodes; n < g->nodes + g->count; n++) {
            cvc_key key;
            if (n->wanted && !n->reached && names_as_issuer(n, issuer) &&
                check_step(issuer, n, date, &key) == CVC_OK) {
                reach(n, issuer, &key);
                grew = true;
            }
        }
    }
    return grew;
}

/* Climbs from the target to the place where the path breaks. */
static cvc_result explain(const graph *g, cvc_date date)
{
    const node *at = g->target;
    for (size_t steps = 0; steps < g->count; steps++) {
        cvc_key key;
        if (at->trusted)
            return check_anchor(at, &key);

        cvc_result failure = CVC_OK;
        const node *above = NULL;
        for (const node *n = g->nodes; n < g->nodes + g->count; n++) {
            if (!names_as_issuer(at, n))
                continue;
            if (n->reached) {
                /* Of two issuers with one name, the one whose key fits has more to tell. */
                failure = check_step(n, at, date, &key);
                if (failure != CVC_E_SIGNATURE)
                    return failure;
            } else if (!above || n->trusted ||
                       (!above->trusted && cvc_body_self_issued(&above->cert.body))) {
                above = n;
            }
        }
        const cvc_body *body = &at->cert.body;
        if (failure != CVC_OK)
            return failure;
        if (cvc_body_self_issued(body) &&
            (!above || (cvc_body_self_issued(&above->cert.body) && !above->trusted)))
            return CVC_FAIL(
                CVC_E_CHAIN,
                "the root %s is not trusted, and no link leads to it from a trusted key",
                body->chr.text);
        if (!above)
            return CVC_FAIL(CVC_E_CHAIN, "%s was issued by %s, whose certificate is missing",
                            body->chr.text, body->car.text);
        at = above;
    }
    return CVC_FAIL(CVC_E_CHAIN, "the issuers of %s name each other in a circle",
                    g->target->cert.body.chr.text);
}

static cvc_result collect(const node *target, cvc_chain *chain)
{
    cvc_cert *certs = calloc(target->depth + 1, sizeof *certs);
    if (!certs)
        return CVC_OUT_OF_MEMORY();
    *chain = (cvc_chain){certs, target->depth + 1, cvc_body_rights(&target->cert.body)};
    for (const node *n = target; n; n = n->parent) {
        certs[n->depth] = n->cert;
        const cvc_rights granted = cvc_body_rights(&n->cert.body);
        chain->rights = cvc_rights_and(&chain->rights, &granted);
    }
    return CVC_OK;
}

static cvc_result search(graph *g, cvc_date date, cvc_chain *chain)
{
    mark_wanted(g);
    for (node *n = g->nodes; n < g->nodes + g->count; n++) {
        cvc_key key;
        if (n->trusted && n->wanted && check_anchor(n, &key) == CVC_OK)
            reach(n, NULL, &key);
    }
    for (size_t depth = 0; !g->target->reached && descend(g, depth, date);)
        depth++;
    if (!g->target->reached)
        return explain(g, date);
    CVC_TRY(check_dates(&g->target->cert.body, date));
    return collect(g->target, chain);
}

cvc_result cvc_chain_build(const cvc_certs *trusted, const cvc_certs *others,
                           const cvc_cert *target, cvc_date date, cvc_chain *chain)
{
    *chain = (cvc_chain){0};
    graph g = {.nodes = calloc(trusted->count + others->count + 1, sizeof(node))};
    if (!g.nodes)
        return CVC_OUT_OF_MEMORY();
    for (size_t i = 0; i < trusted->count; i++)
        add_node(&g, &trusted->items[i])->trusted = true;
    for (size_t i = 0; i < others->count; i++)
        add_node(&g, &others->items[i]);
    g.target = add_node(&g, target);
    const cvc_result result = search(&g, date, chain);
    graph_free(&g);
    return result;
}

void cvc_chain_free(cvc_chain *chain)
{
    free(chain->certs);
    *chain = (cvc_chain){0};
}
