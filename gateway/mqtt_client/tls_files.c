#include "gateway/mqtt_client/tls_files.h"

#include <openssl/err.h>
#include <openssl/ssl.h>
#include <stdio.h>

#include "gateway/base/log.h"
#include "gateway/base/memory.h"

static bool refuse(const char *path, const char *expected)
{
    log_error("mqtt: %s must hold %s", path, expected);
    return false;
}

static bool load(SSL_CTX *context, const struct mqtt_config *config)
{
    if (config->ca_file != NULL && SSL_CTX_load_verify_file(context, config->ca_file) != 1) {
        return refuse(config->ca_file, "the certificates of authorities, in PEM form");
    }
    if (config->cert_file == NULL) {
        return true;
    }
    if (SSL_CTX_use_certificate_chain_file(context, config->cert_file) != 1) {
        return refuse(config->cert_file, "a certificate in PEM form, with a key of enough bits");
    }
    const char *key_file = config->key_file != NULL ? config->key_file : config->cert_file;
    if (SSL_CTX_use_PrivateKey_file(context, key_file, SSL_FILETYPE_PEM) != 1 ||
        SSL_CTX_check_private_key(context) != 1) {
        return refuse(key_file,
                      "the private key of cert_file, in PEM form and without a passphrase");
    }
    return true;
}

bool tls_files_are_usable(const struct mqtt_config *config)
{
    if (config->ca_file == NULL && config->cert_file == NULL) {
        return true;
    }
    char no_passphrase[] = "";
    SSL_CTX *context = must_have(SSL_CTX_new(TLS_client_method()));
    SSL_CTX_set_default_passwd_cb_userdata(context, no_passphrase);
    bool usable = load(context, config);
    SSL_CTX_free(context);
    ERR_clear_error();
    return usable;
}

/* FNV-1a. */
uint64_t tls_files_hash(const struct mqtt_config *config)
{
    const char *paths[] = {config->ca_file, config->cert_file, config->key_file};
    uint64_t hash = UINT64_C(14695981039346656037);
    for (size_t i = 0; i < sizeof paths / sizeof paths[0]; i++) {
        FILE *file = paths[i] != NULL ? fopen(paths[i], "rbe") : NULL;
        if (file != NULL) {
            for (int byte; (byte = getc(file)) != EOF;) {
                hash = (hash ^ (uint64_t)byte) * UINT64_C(1099511628211);
            }
            fclose(file);
        }
    }
    return hash;
}
