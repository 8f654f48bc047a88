/* Calling other installations over SOAP. */
#ifndef SOAP_CLIENT_H
#define SOAP_CLIENT_H

#include "core/peer.h"

extern const struct ca_transport ws_transport;

#endif
