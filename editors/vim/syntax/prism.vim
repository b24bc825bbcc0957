runtime! syntax/saml.vim
