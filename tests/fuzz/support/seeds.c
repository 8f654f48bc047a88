/* Writes the same first inputs in every run, as DIRECTORY/TARGET/seed-N.
 * Usage: write-seeds DIRECTORY */
#include <errno.h>
#include <stdio.h>
#include <sys/stat.h>

#include "support/pki.h"

static const char *directory;

static void seed(const char *target, cvc_bytes bytes)
{
    static unsigned count;
    NEED(mkdir(text("%s/%s", directory, target), 0777) == 0 || errno == EEXIST);
    FILE *file = fopen(text("%s/%s/seed-%u", directory, target, count++), "wb");
    NEED(file && fwrite(bytes.data, 1, bytes.len, file) == bytes.len && fclose(file) == 0);
}

static void seed_object(const char *target, cvc_bytes object)
{
    seed(target, object);
    seed("input", object);
}

static const char *rsa_public_key(void)
{
    return text("7F49{06{" ID_TA "0104} 81{%s} 82{010001}}", repeat("C1", 128));
}

static void seed_certificates(void)
{
    cert_spec rsa_link = link_spec(3);
    rsa_link.key = rsa_public_key();
    cert_spec dv = dv_spec();
    dv.chr = "UTDVUT001";
    dv.extensions = "73{06{" ID_AT "01} 53{000000000003}}";
    cert_spec terminal = terminal_spec();
    terminal.car = dv.chr;
    terminal.chr = "UTTERMUT001";
    terminal.extensions = text("73{06{" ID_SECTOR "} 80{%s}} 73{06{" ID_AT "02} 80{40}}"
                               "73{06{2A03} A0{04{01}}}",
                               repeat("11", 32));
    cert_spec inspection = terminal_spec();
    inspection.type = ID_IS;
    inspection.chat = "03";
    inspection.extensions = "73{06{6781080101090103} 80{03}}";

    const cert_spec below_root[][2] = {
        {dv, terminal}, {link_spec(2), rsa_link}, {dv_spec(), inspection}, {link_spec(2), dv}};
    const cvc_bytes root = encode(root_spec());
    seed_object("cert", root);
    for (size_t i = 0; i < CVC_COUNT(below_root); i++) {
        const cvc_bytes last = encode(below_root[i][1]);
        const cvc_bytes two = der("%s %s", hex(root), hex(encode(below_root[i][0])));
        const cvc_bytes three = der("%s %s", hex(two), hex(last));
        seed_object("cert", last);
        seed("lint", two);
        seed("lint", three);
        seed("chain", three);
        seed("chip", three);
    }
}

static void seed_requests_and_keys(void)
{
    cert_spec spec = request_spec();
    seed_object("request", encode(spec));
    seed_object("request", authenticated(encode(spec), "UTTERM00000", spec.signer));
    spec.car = NULL;
    spec.key = rsa_public_key();
    spec.extensions = "73{06{2A03} 80{01}}";
    seed("request", encode(spec));

    seed_object("key", der("%s", rsa_public_key()));
    seed("key", der("%s", full_key(usual_key(5))));
    seed("key", der("%s", bare_key(usual_key(5))));
    seed("key", der("%s", full_key(ec_key(NID_secp128r2, 5, 1))));
    seed_object("sector", der("A0{%s}", ec_sector_contents(5)));
    seed("sector", der("7F49{%s}", dh_sector_contents("09")));
}

static void seed_texts(void)
{
    seed_object("description", description_with("A6{13{'https://r'}} A7{31{04{02} 04{01}}}"));
    seed("description",
         der("30{06{" ID_DESCRIPTION "02} 81{'I'} 82{'u'} 83{'S'} 84{'u'} 85{'T'} A7{04{01}}}"));
    seed("input", der("30{30{020101 3000 3000 3000 3000 3000} 3000 030100}"));

    static const char *const files[] = {
        "0x7F,21:01 ab\r\n", "fyEBqw==", "\xEF\xBB\xBF\xF0\x9F\x98\x80\xC2\xA0\x1B",
        "note\n-----BEGIN X-----\nComment: a\n\nfyEBqw==\n-----END X-----\n"};
    for (size_t i = 0; i < CVC_COUNT(files); i++) {
        seed_object("text", cvc_bytes_of_text(files[i]));
        seed_object("text", utf16(files[i], i % 2));
    }
    seed("text", der("FEFF D83D DE00"));

    static const char *const lists[] = {"all", "none, READ-DG4", "generate-signature,chat:3C",
                                        "psc-dg22 write-dg17,eid-access:all,special-functions:0100",
                                        "lds2-biometrics:00FF"};
    for (size_t i = 0; i < CVC_COUNT(lists); i++)
        seed("rights", cvc_bytes_of_text(lists[i]));
    static const char *const fields[] = {"'DEMÜ00001'",
                                         "'99999'",
                                         "'ZZZZZ'",
                                         "'UT999'",
                                         "'2024-02-29'",
                                         "5F24{020400020209}",
                                         "06{2A817A01815F87690103}"};
    for (size_t i = 0; i < CVC_COUNT(fields); i++)
        seed("field", der("%s", fields[i]));
}

static void seed_lists(void)
{
    static const char *const contents[] = {
        "30{020100 020100 04{01} 30{30{04{AA} 30{04{11} 04{22}}} 30{04{BB} 3000}}}",
        "30{020101 020102 04{02} 04{01} 020105 30{30{04{AA} 30{04{11}}}}}"};
    static const char digests[] = "020103 31{30{06{608648016503040201}}}";
    static const char signers[] = "31{30{020103 80{01} 30{06{608648016503040201}} "
                                  "30{06{2A8648CE3D040302}} 04{00}}}";
    for (size_t i = 0; i < CVC_COUNT(contents); i++) {
        seed("blocklist", der("30{06{2A864886F70D010702} A0{30{%s 30{06{04007F0007030202} "
                              "A0{04{%s}}} %s}}}",
                              digests, contents[i], signers));
        seed("blocklist", der("3080 06{2A864886F70D010702} A080 3080 %s 3080 06{04007F0007030202} "
                              "A080 2480 04{%s} 0000 0000 0000 %s 0000 0000 0000",
                              digests, contents[i], signers));
    }
}

static void seed_containers(void)
{
    static const char digest[] = "30{06{608648016503040201} 0500}";
    static const char type[] = "06{2B0601050507}";
    const char *signers =
        text("31{30{020101 30{3000 020101} %s A0{30{06{2A864886F70D010903} 31{%s}} "
             "30{06{2A864886F70D010904} 31{04{%s}}}} 30{06{04007F00070101040103}} 04{%s}}}",
             digest, type, repeat("11", 32), repeat("22", 64));
    seed("container", der("30{06{04007F0007030204010103} A0{30{020103 31{%s} 30{%s A0{04{3000}}} "
                          "A0{3000} %s}}}",
                          digest, type, signers));
    seed("container", der("3080 06{04007F0007030204010101} A080 3080 020103 31{%s} 3080 %s A080 "
                          "2480 04{30} 24{04{00}} 0000 0000 0000 %s 0000 0000 0000",
                          digest, type, signers));
}

int main(int argc, char **argv)
{
    if (argc != 2) {
        fputs("usage: write-seeds DIRECTORY\n", stderr);
        return 2;
    }
    directory = argv[1];
    seed_certificates();
    seed_requests_and_keys();
    seed_texts();
    seed_lists();
    seed_containers();
    return 0;
}
