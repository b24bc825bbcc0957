runtime! ftplugin/saml.vim
