#include "core/anchors.h"

#include <cvc/date.h>
#include <cvc/input.h>

#include "core/clock.h"
#include "core/tls.h"

cvc_result ca_anchors_join(cvc_bytes held, cvc_bytes further, cvc_buf *joined)
{
    cvc_buf_append(joined, held);
    for (cvc_bytes der; cvc_input_next(&further, &der);) {
        ca_tls_summary summary;
        bool known = false;
        CVC_TRY(ca_tls_summarise(der, &summary));
        if (summary.until < ca_now())
            return CVC_FAIL(CVC_E_EXPIRED, "the certificate \"%s\" expired on %s", summary.subject,
                            cvc_date_format(cvc_date_from_time(summary.until)).text);
        for (cvc_bytes rest = held, one; cvc_input_next(&rest, &one);)
            known = known || cvc_bytes_equal(one, der);
        if (!known)
            cvc_buf_append(joined, der);
    }
    return cvc_buf_check(joined);
}
