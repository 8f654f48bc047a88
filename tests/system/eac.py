"""OpenPACE's libeac as a chip."""
import contextlib
import ctypes
import ssl


class Buffer(ctypes.Structure):
    _fields_ = [("length", ctypes.c_size_t), ("data", ctypes.c_void_p),
                ("max", ctypes.c_size_t), ("flags", ctypes.c_ulong)]

    @property
    def octets(self):
        return ctypes.string_at(self.data, self.length)


class RiContext(ctypes.Structure):
    _fields_ = [("protocol", ctypes.c_int), ("id", ctypes.c_int), ("md", ctypes.c_void_p),
                ("generate_key", ctypes.CFUNCTYPE(*[ctypes.c_void_p] * 3)),
                ("compute_key", ctypes.c_void_p), ("static_key", ctypes.c_void_p)]


class Context(ctypes.Structure):
    """The start of an EAC_CTX."""
    _fields_ = [("version", ctypes.c_int), ("bn", ctypes.c_void_p),
                ("others", ctypes.c_void_p * 4), ("ri", ctypes.POINTER(RiContext))]


class Eac:
    POINTERS = ("EAC_CTX_new", "TA_STEP3_generate_ephemeral_key", "TA_STEP4_get_nonce",
                "TA_STEP5_sign", "RI_STEP2_compute_identifier")
    BRAINPOOL_P256R1 = 13

    def __init__(self):
        self.library = ctypes.CDLL("libeac.so")
        for name in self.POINTERS:
            getattr(self.library, name).restype = ctypes.c_void_p
        self.library.EAC_init()

    def __call__(self, name, *arguments):
        """Bytes are passed as a pointer and a length."""
        flat = []
        for one in arguments:
            flat += [one, ctypes.c_size_t(len(one))] if isinstance(one, bytes) else [one]
        result = getattr(self.library, name)(*flat)
        return ctypes.c_void_p(result) if name in self.POINTERS else result

    @contextlib.contextmanager
    def party(self, key, trust_point):
        context = self("EAC_CTX_new")
        try:
            protocol = self.library.OBJ_txt2nid(b"0.4.0.127.0.7.2.2.3.2.2")
            assert self("EAC_CTX_init_ca", context, protocol, self.BRAINPOOL_P256R1) == 1
            key_arguments = [key] if key else [None, ctypes.c_size_t(0)]
            assert self("EAC_CTX_init_ta", context, *key_arguments, trust_point) == 1
            yield context
        finally:
            self("EAC_CTX_clear_free", context)

    def authenticates(self, chain, key_file):
        pem = key_file.read_text().replace("PRIVATE KEY", "CERTIFICATE")
        with self.party(None, chain[0].encoded) as chip, \
                self.party(ssl.PEM_cert_to_DER_cert(pem), chain[1].encoded) as terminal:
            for one in chain[1:]:
                assert self("TA_STEP2_import_certificate", chip, one.encoded) == 1, one.chr
            ephemeral = self("TA_STEP3_generate_ephemeral_key", terminal)
            nonce = self("TA_STEP4_get_nonce", chip)
            # Any octets that both sides know will do in place of the chip's key from PACE.
            chip_id = self("TA_STEP3_generate_ephemeral_key", chip)
            assert self("TA_STEP4_set_nonce", terminal, nonce) == 1
            signature = self("TA_STEP5_sign", terminal, ephemeral, chip_id, None)
            assert signature
            return self("TA_STEP6_verify", chip, ephemeral, chip_id, None, signature) == 1

    def identify(self, protocol, sector_point):
        """Makes a chip, and returns its public key and its identifier in the sector."""
        pointer = self("EAC_CTX_new")
        try:
            assert self("EAC_CTX_init_ri", pointer, self.library.OBJ_txt2nid(protocol.encode()),
                        self.BRAINPOOL_P256R1) == 1
            context = Context.from_address(pointer.value)
            chip = context.ri.contents
            key = Buffer.from_address(chip.generate_key(chip.static_key, context.bn))
            point = ctypes.create_string_buffer(sector_point)
            sector = Buffer(len(sector_point), ctypes.addressof(point), len(sector_point))
            identifier = self("RI_STEP2_compute_identifier", pointer, ctypes.byref(sector))
            return key.octets, Buffer.from_address(identifier.value).octets
        finally:
            self("EAC_CTX_clear_free", pointer)
